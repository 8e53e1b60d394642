import type { Acknowledge } from '../../drive/reconciler';
import type { Parts } from '../parts';
import { recordOf, UNVERIFIED } from '../state/records';

export function acknowledge(action: Acknowledge, parts: Parts): void {
  const { local, state, removals } = parts;
  const { path } = action;
  if (action.kind === 'gone') return forget(action, parts);
  removals.cancel(path, action.kind);
  if (action.kind === 'folder') {
    if (action.from !== undefined && action.from !== path) state.moveFolder(action.from, path);
    return state.addFolder(path);
  }
  const { hash, remote } = action.synced;
  if (state.synced.file(path)?.hash !== hash) removals.spare(path);
  const file = local.tree.file(path);
  if (file?.hash === hash) {
    const record = file.remote === remote ? file : recordOf(hash, file, remote);
    local.tree.setFile(path, record);
    return state.setFile(path, record);
  }
  // The file has changed again, or is only reported as unchanged.
  const before = state.synced.file(path);
  const print = before?.hash === hash ? before : { size: 0, mtime: 0, ctime: UNVERIFIED, inode: 0 };
  state.setFile(path, recordOf(hash, print, remote));
}

function forget({ path, was }: Acknowledge & { kind: 'gone' }, parts: Parts): void {
  const { state, removals } = parts;
  if (was === 'file') return state.forgetFile(path);
  // What has no record is new here, so a removal that was waiting no longer applies.
  removals.cancelWithin(path);
  state.forgetFolder(path);
}
