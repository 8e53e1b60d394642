import type { CallOptions } from '../../../drive/calls';
import { isDriveError } from '../../../drive/errors';
import type { OxApi } from '../api';
import { FOLDERS_PROBE } from '../connection';
import type { FolderModule } from './types';
import { ViaDrive } from './viaDrive';
import { ViaFolders } from './viaFolders';

/** The drive paths of these folders. One that has none, such as a folder in the trash, is left out. */
export async function pathsOfFolders(
  api: OxApi,
  ids: readonly string[],
  options?: CallOptions,
): Promise<Map<string, string>> {
  if (ids.length === 0) return new Map();
  return withFolders(api, options, (folders) => folders.pathsOf([...new Set(ids)]));
}

/** Does the work through the module `folders`, or through `drive` if the password may not use that. */
export async function withFolders<T>(
  api: OxApi,
  options: CallOptions | undefined,
  work: (module: FolderModule) => Promise<T>,
): Promise<T> {
  const wasOpen = !api.isFoldersClosed;
  try {
    if (wasOpen) return await work(new ViaFolders(api, options));
  } catch (error) {
    if (!isDriveError(error, 'denied') || api.apiVersion === 0) throw error;
    if (!api.isFoldersClosed) await api.reads.read([FOLDERS_PROBE], options);
    if (!api.isFoldersClosed) throw error;
  }
  return work(new ViaDrive(api, options));
}
