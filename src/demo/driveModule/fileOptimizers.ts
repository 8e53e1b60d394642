import { emptyMd5 } from '../store/blobs';
import { compareText } from '../store/names';
import { type FileNode, isInTrash } from '../store/nodes';
import { mayRead } from '../store/rights';
import { type FileStep, type Job, seen } from './fileWork';
import { type Plan, groupBy, inActionOrder } from './plan';
import type { ServerFile, View } from './view';

type FilePlan = Plan<ServerFile, Job>;
type SpareName = (name: string) => string;

function acknowledge(version: FileStep['version'], { newVersion }: FileStep): FileStep {
  return { action: 'acknowledge', version, newVersion };
}

function sourceOf({ server }: FileStep): Job['source'] {
  return server?.node && seen(server.node);
}

/** A swap goes through a spare name. Both files keep their history under the other's name. */
function swap(a: FileStep, b: FileStep, spareName: SpareName): Job[] {
  const spare = { name: spareName(a.version?.name ?? ''), checksum: a.version?.checksum ?? '' };
  const rename = { action: 'edit', isWork: true } as const;
  return [
    { ...rename, turn: 1, version: a.version, newVersion: spare, source: sourceOf(a) },
    { ...rename, turn: 2, version: b.version, newVersion: a.version, source: sourceOf(b) },
    { ...rename, turn: 3, version: spare, newVersion: b.version },
  ];
}

/** An upload of what was just deleted is a rename, and two that trade contents are a swap. */
function clientRenames({ steps, work }: FilePlan, spareName: SpareName): FilePlan {
  const uploads = steps.filter(({ action }) => action === 'upload');
  const deletions = groupBy(
    steps.filter(({ cause }) => cause === 'clientDeleted'),
    ({ version }) => version?.checksum,
  );
  const isUpdate = ({ version, newVersion }: FileStep): boolean =>
    version?.name === newVersion?.name;
  const updates = groupBy(
    uploads.filter(isUpdate),
    ({ version, newVersion }) => `${version?.checksum} ${newVersion?.checksum}`,
  );
  const done = new Set<FileStep | ServerFile | undefined>();
  const added: FilePlan = { steps: [], work: [] };
  for (const upload of uploads) {
    const { version, newVersion } = upload;
    const deletion = deletions.get(newVersion?.checksum ?? '')?.shift();
    if (deletion) {
      done.add(upload).add(deletion).add(deletion.server);
      const files = { source: sourceOf(deletion), target: version && sourceOf(upload) };
      added.work.push({
        action: 'edit',
        isWork: true,
        version: deletion.server,
        newVersion,
        ...files,
      });
      added.steps.push(acknowledge(deletion.version, upload));
    }
    // An upload that is part of a rename or a swap already can be taken for a further swap.
    const partners =
      isUpdate(upload) && updates.get(`${newVersion?.checksum} ${version?.checksum}`);
    const partner = partners && partners.find((other) => !done.has(other));
    if (partner) {
      done.add(upload).add(partner);
      added.work.push(...swap(upload, partner, spareName));
      added.steps.push(acknowledge(version, upload), acknowledge(partner.version, partner));
    }
  }
  return {
    steps: [...steps.filter((step) => !done.has(step)), ...added.steps],
    work: [...work.filter(({ server }) => !done.has(server)), ...added.work],
  };
}

function serverRenames({ steps, work }: FilePlan): FilePlan {
  const downloads = groupBy(
    steps.filter(({ action, server }) => action === 'download' && server?.node),
    ({ newVersion }) => newVersion?.checksum,
  );
  const done = new Set<FileStep>();
  const edits = steps.flatMap((step): FileStep[] => {
    const { action, version } = step;
    const download = action === 'remove' && downloads.get(version?.checksum ?? '')?.shift();
    if (!download) return [];
    done.add(step).add(download);
    return [{ action: 'edit', version, newVersion: download.newVersion }];
  });
  return { steps: [...steps.filter((step) => !done.has(step)), ...edits], work };
}

/** Turns uploads into work of the server. `jobFor` tells which, and from what source. */
function withoutUploads(
  { steps, work }: FilePlan,
  jobFor: (upload: FileStep) => Pick<Job, 'source'> | undefined,
): FilePlan {
  const plan: FilePlan = { steps: [], work: [...work] };
  const acknowledged = [];
  for (const step of steps) {
    const { action, version, newVersion } = step;
    const job = action === 'upload' && jobFor(step);
    if (job) {
      plan.work.push({ action: 'download', isWork: true, version, newVersion, ...job });
      acknowledged.push(acknowledge(version, step));
    } else plan.steps.push(step);
  }
  return { ...plan, steps: [...plan.steps, ...acknowledged] };
}

/** Any readable file whose MD5 the storage knows. Of the trash, only the top level counts. */
function findElsewhere({ call }: View, checksum: string): FileNode | undefined {
  // Until it changes, a wrong copy passes for what it should have been, and so spreads.
  const filed = call.world.wrongCopies.get(checksum);
  const wrong = filed && call.store.files.get(filed.number);
  if (wrong && wrong.sequence === filed.sequence && mayRead(call.user, wrong)) return wrong;
  let trashed;
  for (const file of call.store.withChecksum(checksum)) {
    if (file.current.appended || !mayRead(call.user, file)) continue;
    if (!isInTrash(file)) return file;
    if (file.parent.id === call.user.trashId) trashed = file;
  }
  return trashed;
}

function copies(plan: FilePlan, view: View, servers: ServerFile[]): FilePlan {
  let here: Map<string, FileNode[]> | undefined;
  return withoutUploads(plan, ({ newVersion }) => {
    const checksum = newVersion?.checksum ?? '';
    here ??= groupBy(
      servers.flatMap(({ node }) => node ?? []).sort((a, b) => a.number - b.number),
      ({ current }) => current.content.md5,
    );
    const file = here.get(checksum)?.[0] ?? findElsewhere(view, checksum);
    return file && { source: seen(file) };
  });
}

/** Only plain new files are held back. */
function oneUploadPerChecksum(steps: FileStep[]): FileStep[] {
  const asked = new Set<string | undefined>();
  return steps.filter(({ action, cause, newVersion }) => {
    if (action !== 'upload') return true;
    const isRepeated = asked.has(newVersion?.checksum);
    asked.add(newVersion?.checksum);
    return !isRepeated || cause !== 'clientNew';
  });
}

function delayMetadata(steps: FileStep[]): FileStep[] {
  if (!steps.some(({ action }) => action === 'upload')) return steps;
  return steps.filter(({ action, server }) => action !== 'download' || server?.node);
}

/** Renames go by their new names, backwards. */
function byTurn(a: Job, b: Job): number {
  if (a.action !== 'edit') return 0;
  const byName = compareText(b.newVersion?.name ?? '', a.newVersion?.name ?? '');
  return (a.turn ?? 0) - (b.turn ?? 0) || byName;
}

/** The server's work comes out as renames, then copies, then deletions. */
export function optimizeFiles(
  table: Plan<ServerFile>,
  view: View,
  servers: ServerFile[],
  spareName: SpareName,
): FilePlan {
  const jobs = table.work.map((step) => ({ ...step, source: sourceOf(step) }));
  const renamed = serverRenames(clientRenames({ steps: table.steps, work: jobs }, spareName));
  const filled = withoutUploads(renamed, ({ cause, newVersion }) =>
    cause === 'clientNew' && newVersion?.checksum === emptyMd5 ? {} : undefined,
  );
  const { steps, work } = copies(filled, view, servers);
  return {
    steps: inActionOrder(delayMetadata(oneUploadPerChecksum(steps)), byTurn),
    work: inActionOrder(work, byTurn),
  };
}
