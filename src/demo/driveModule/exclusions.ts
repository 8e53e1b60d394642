import * as v from 'valibot';
import { OxError } from '../errors';
import { md5 } from '../store/blobs';
import { fold, globToRegExp, nfc } from '../store/names';

export const patternsSchema = v.nullish(
  v.array(
    v.object({
      type: v.optional(v.string()),
      path: v.optional(v.string()),
      name: v.optional(v.string()),
      caseSensitive: v.optional(v.boolean()),
    }),
  ),
);
type Patterns = v.InferOutput<typeof patternsSchema>;

function compile(type: string | undefined, source: string, caseSensitive: boolean): RegExp {
  if (type === 'glob') return globToRegExp(nfc(source), caseSensitive);
  if (type !== 'regex') throw new OxError('DRV-0030', source);
  try {
    return new RegExp(`^(?:${source})$`, caseSensitive ? '' : 'i');
  } catch {
    throw new OxError('DRV-0030', source);
  }
}

/** File or directory patterns. Exact ones are looked up, so thousands cost no more than one. */
export class Exclusions {
  /** Equal for equal patterns. */
  readonly key: string;
  private readonly exact = new Set<string>();
  private readonly exactAnyCase = new Set<string>();
  private readonly wild: { path: RegExp; name: RegExp | undefined }[] = [];

  constructor(patterns: Patterns, kind: 'file' | 'directory') {
    this.key = patterns?.length ? md5(JSON.stringify(patterns)) : '';
    for (const { type, path, caseSensitive = false, ...pattern } of patterns ?? []) {
      const name = kind === 'file' ? pattern.name : '';
      if (path === undefined || name === undefined) throw new OxError('DRV-0030', path ?? '');
      if (type !== 'exact') {
        this.wild.push({
          path: compile(type, path, caseSensitive),
          name: kind === 'file' ? compile(type, name, caseSensitive) : undefined,
        });
      } else if (caseSensitive) this.exact.add(`${nfc(path)}|${name}`);
      else this.exactAnyCase.add(`${fold(path)}|${name.toLowerCase()}`);
    }
  }

  /** An exact name matches in its own Unicode form only. */
  matches(path: string, name = ''): boolean {
    if (this.key === '') return false;
    return (
      this.exact.has(`${nfc(path)}|${name}`) ||
      this.exactAnyCase.has(`${fold(path)}|${name.toLowerCase()}`) ||
      this.wild.some((each) => (each.name?.test(nfc(name)) ?? true) && each.path.test(nfc(path)))
    );
  }
}
