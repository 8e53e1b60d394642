import { LocalWriter } from './apply/localWriter';
import { Removals } from './apply/removals';
import { Conflicts } from './conflicts';
import { Guard } from './guard/guard';
import { PARALLEL_TRANSFERS } from './limits';
import { Exclusions } from './local/ignore/exclusions';
import { IgnoreRules } from './local/ignore/rules';
import { LocalFolder } from './local/localFolder';
import { FolderDisks } from './mounts/folderDisks';
import { deviceOf, type SyncOptions } from './options';
import { SetAside } from './setAside';
import { Recovery } from './state/recovery';
import type { SyncState } from './state/state';
import type { Tell } from './status';

/** What an open folder keeps from one pass to the next. */
export interface Parts {
  readonly state: SyncState;
  readonly disks: FolderDisks;
  readonly local: LocalFolder;
  readonly exclusions: Exclusions;
  readonly recovery: Recovery;
  readonly writer: LocalWriter;
  readonly removals: Removals;
  readonly guard: Guard;
  readonly setAside: SetAside;
  readonly conflicts: Conflicts;
  readonly device: string;
  readonly parallelTransfers: number;
  readonly tell: Tell;
}

export function createParts(options: SyncOptions, state: SyncState, tell: Tell): Parts {
  const { disk, drive, unsavedFiles = () => [], timeScale = 1 } = options;
  const rules = new IgnoreRules(options.useGitignore ?? false, state.memory('rules'));
  const disks = new FolderDisks(disk, state, () => local.tree);
  const local: LocalFolder = new LocalFolder(disks.disk, rules, drive.names, drive.hashing);
  const recovery = new Recovery(disks.disk);
  const writer = new LocalWriter(local, state, disks.mounts, recovery, unsavedFiles);
  const setAside = new SetAside(local, timeScale);
  const removals = new Removals(local, state, writer, setAside, tell, options.massRule);
  const guard = new Guard(local, state, setAside, removals, options.massRule);
  const conflicts = new Conflicts(state.memory('conflicts'));
  const device = deviceOf(options);
  const { parallelTransfers = PARALLEL_TRANSFERS } = options;
  return {
    state,
    disks,
    local,
    exclusions: new Exclusions(local, state),
    recovery,
    writer,
    removals,
    guard,
    setAside,
    conflicts,
    device,
    parallelTransfers,
    tell,
  };
}
