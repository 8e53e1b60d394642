import type { CallOptions } from '../../drive/calls';
import { isDriveError } from '../../drive/errors';
import type { OxApi } from './api';
import { folderListCall, subfoldersOf, withoutDrive } from './folderCalls';

// The server caches each folder with its list of subfolders. A race leaves an old list there, which
// every client then sees for up to an hour.

/** A read during a change can put the old list back into the cache. Any update of the child ends that. */
export async function renewIfStale(
  api: OxApi,
  id: string,
  parent: string,
  options?: CallOptions,
): Promise<void> {
  if (api.isFoldersClosed) return;
  try {
    const [listing] = await api.reads.read([folderListCall(parent)], options);
    const subfolders = subfoldersOf(listing, withoutDrive(api.profile), parent);
    if (subfolders.some((folder) => folder.id === id)) return;
    await api.send({ module: 'folders', action: 'update', query: { id }, body: {} }, options);
  } catch (error) {
    // The change itself is done.
    if (!isDriveError(error)) throw error;
  }
}
