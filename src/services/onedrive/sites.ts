import { createHash } from 'node:crypto';
import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import { expiryClock } from '../../drive/clock';
import { nameKey } from '../../drive/names';
import { isWithin, segmentsOf } from '../../drive/paths';
import { notFound } from '../shared/errors';
import { lenient, webUrlSchema } from '../shared/schemas';
import type { Connection } from './connection';
import { idSchema } from './replies';

export const SITES = '/:sites';
/** `/:sites/<site>/<library>` */
export const LIBRARY_DEPTH = 3;
/** A library that is renamed stays reachable under its old name for this long. */
const FRESH_MS = 300_000;

const namedSchema = v.object({
  id: idSchema,
  name: lenient(v.string()),
  displayName: lenient(v.string()),
  webUrl: lenient(webUrlSchema),
});

/** A site or a library. */
export interface Container {
  readonly id: string;
  readonly name: string;
  readonly webUrl: string | undefined;
}

export function isInSites(path: string): boolean {
  return isWithin(path, SITES);
}

/** The list of sites, or a site: they hold no files. */
export function isAboveLibraries(path: string): boolean {
  return isInSites(path) && segmentsOf(path).length < LIBRARY_DEPTH;
}

/** The SharePoint Online sites that the user can see, and their document libraries. */
export class Sites {
  private readonly known = new Map<string, { container: Container; until: number }>();

  constructor(private readonly connection: Connection) {}

  /** The sites, or the libraries of one. */
  async list(path: string, options?: CallOptions): Promise<Container[]> {
    const site = path === SITES ? undefined : await this.find(path, options);
    const url = site ? `/sites/${encodeURIComponent(site.id)}/drives` : '/sites?search=*';
    const request = { url, label: site ? 'libraries' : 'sites', item: path };
    const containers = distinctlyNamed(await this.connection.all(request, namedSchema, options));
    const until = expiryClock() + FRESH_MS;
    for (const container of containers) {
      this.known.set(nameKey(`${path}/${container.name}`), { container, until });
    }
    return containers;
  }

  /** The site or the library at this path. */
  async find(path: string, options?: CallOptions): Promise<Container> {
    const known = this.known.get(nameKey(path));
    if (known && expiryClock() < known.until) return known.container;
    const cut = path.lastIndexOf('/');
    const wanted = nameKey(path.slice(cut + 1));
    const siblings = await this.list(path.slice(0, cut), options);
    const container = siblings.find(({ name }) => nameKey(name) === wanted);
    if (!container) throw notFound(path);
    return container;
  }
}

/** Titles can hold any character and need not be unique. Twins all get a mark made from their ids. */
function distinctlyNamed(found: readonly v.InferOutput<typeof namedSchema>[]): Container[] {
  const containers = [...new Map(found.map((one) => [one.id, one])).values()].map((one) => {
    const title = one.displayName || one.name || '';
    const name = title.replace(/[/\\:\0]|\p{Surrogate}|^\.{0,2}$/gu, '_');
    return { id: one.id, name, webUrl: one.webUrl };
  });
  const counts = new Map<string, number>();
  for (const { name } of containers)
    counts.set(nameKey(name), (counts.get(nameKey(name)) ?? 0) + 1);
  return containers.map((container) => {
    if (counts.get(nameKey(container.name)) === 1) return container;
    const mark = createHash('sha256').update(container.id).digest('hex').slice(0, 6);
    return { ...container, name: `${container.name} (${mark})` };
  });
}
