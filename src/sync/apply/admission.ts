import type { EntryKind } from '../../drive/entry';
import { DriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { portableNameProblem } from '../../drive/names';
import { joinPath, ROOT } from '../../drive/paths';
import type { Exclusion } from '../../drive/reconciler';
import { MAX_DEPTH, TOO_DEEP } from '../limits';
import type { LocalFolder } from '../local/localFolder';

/**
 * Judges a path that the server chose, before anything is written there. Throws if it is unsafe or
 * leads into something unknown; returns the ignored item that covers it, if there is one.
 */
export function admit(local: LocalFolder, path: string, kind: EntryKind): Exclusion | undefined {
  if (path === ROOT && kind === 'folder') return undefined;
  const [first, ...names] = path.split('/');
  if (first !== '' || names.length === 0)
    throw refusal(l10n.t('It lies outside the synced folder.'));
  if (names.length > MAX_DEPTH + Number(kind === 'file')) throw refusal(TOO_DEEP);
  let current = ROOT;
  for (const [index, name] of names.entries()) {
    const itemKind = index === names.length - 1 ? kind : 'folder';
    current = joinPath(current, name);
    if (itemKind === 'folder' && local.tree.hasFolder(current) && name !== '') continue;
    const problem = portableNameProblem(name);
    if (problem !== undefined) throw refusal(problem);
    const verdict = local.judge(current, itemKind, name);
    if (verdict?.problem !== undefined) throw new Error(verdict.problem);
    if (verdict) return { path: current, kind: itemKind };
  }
  const reason = local.whyUnknown(path);
  if (reason !== undefined) throw new Error(reason);
  return undefined;
}

function refusal(reason: string): DriveError {
  return new DriveError('badName', l10n.t('It stays on the drive only. {0}', reason));
}
