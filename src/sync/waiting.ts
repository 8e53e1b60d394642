import { Conflicts } from './conflicts';
import type { Disk } from './disk/disk';
import { Brake } from './guard/brake';
import { lapsesIn } from './local/ignore/exclusions';
import { SyncState } from './state/state';
import type { SyncStatus } from './status';

/** What waits for the user's decision. */
export type Waiting = Pick<SyncStatus, 'conflicts' | 'held' | 'lapsed'>;

export function waitingIn(state: SyncState): Waiting {
  return {
    conflicts: new Conflicts(state.memory('conflicts')).list(),
    held: {
      local: new Brake(state.memory('heldLocal')).held,
      remote: new Brake(state.memory('heldRemote')).held,
    },
    lapsed: lapsesIn(state).filter(({ lapsed }) => lapsed === 'waiting'),
  };
}

/** As the last process left it. Needs no lock and no drive. */
export async function readWaiting(disk: Disk): Promise<Waiting | undefined> {
  const state = await SyncState.peek(disk);
  return state && waitingIn(state);
}
