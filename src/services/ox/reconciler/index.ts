import type { CallOptions } from '../../../drive/calls';
import { DriveError, isDriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { parentOf, rebasePath, ROOT } from '../../../drive/paths';
import type { Action, Reconciler, ReconcilerContext } from '../../../drive/reconciler';
import type { OxApi } from '../api';
import { Locks } from './locks';
import { ROOT_REFUSED } from './requests';
import { Rhythm } from './rhythm';
import { Rounds } from './rounds';
import { Uploads } from './uploads';

const ROOT_ID = 'root';

/** The server decides. This only asks it in a safe order, and translates its answers. */
export function createOxReconciler(api: OxApi, context: ReconcilerContext): Reconciler {
  const { memory } = context;
  const locks = new Locks(api, memory);
  const uploads = new Uploads(api, context, locks);
  const rhythm = new Rhythm();

  async function identify(options: CallOptions): Promise<string> {
    const fresh = { ...options, fresh: context.root !== ROOT };
    const id = memory.get(ROOT_ID) ?? (await api.resolveFolder(context.root, fresh)).root;
    memory.set(ROOT_ID, id);
    return id;
  }

  /** The listener does not hear our own changes from the server. */
  function announce(actions: readonly Action[]): void {
    const changed = actions.filter(({ action }) => action === 'acknowledge' || action === 'edit');
    const folders = new Set(
      changed.map(({ path }) => rebasePath(parentOf(path), ROOT, context.root)),
    );
    if (folders.size > 0) api.announce([...folders]);
  }

  return {
    identify,

    async *reconcile(look, options) {
      const rounds = new Rounds(api, context, await identify(options), locks, look, options);
      try {
        for await (const actions of rounds.run(rhythm)) {
          uploads.startBatch();
          locks.remember(actions);
          announce(actions);
          yield actions;
        }
      } catch (error) {
        const isRefused = isDriveError(error) && ROOT_REFUSED.includes(error.code ?? '');
        if (!isRefused && !isDriveError(error, 'notFound')) throw error;
        const before = memory.get(ROOT_ID);
        memory.set(ROOT_ID, undefined);
        // Still the same folder: then it is one that the server does not sync.
        if ((await identify(options)) === before) throw error;
        throw new DriveError('notFound', l10n.t('{0} is another folder now.', context.root));
      }
    },

    async upload(action, content, options) {
      const actions = await uploads.send(await identify(options), action, content, options);
      locks.remember(actions);
      announce(actions);
      return actions;
    },

    async download({ path, source, hash }, offset, options) {
      const root = await identify(options);
      const query = {
        root,
        path: parentOf(path),
        name: source,
        checksum: hash,
        offset: offset || undefined,
      };
      return api.download({ module: 'drive', action: 'download', query, item: path }, options);
    },
  };
}
