import type { CallOptions } from '../../../drive/calls';
import { DriveError, affectsWholeAccount, isDriveError } from '../../../drive/errors';
import { l10n } from '../../../drive/l10n';
import { joinPath, parentOf } from '../../../drive/paths';
import type { GrantOptions } from '../../../drive/sharing';
import type { OxApi, OxRequest } from '../api';
import { serverText } from '../errors';
import { withFolders } from '../folderModules';
import type { FolderModule } from '../folderModules/types';
import { oxNames } from '../names';
import type { Permission } from '../rows';
import { ATTEMPTS } from '../saving';
import type { Access } from './access';
import { accessTo } from './lookup';

const UPDATES_PER_REQUEST = 100;
const NAMED_FAILURES = 5;

export interface Invitation {
  readonly type: 'guest';
  readonly email_address: string;
  readonly display_name?: string;
  readonly bits: number;
}

/** Makes an item's new list from its present one. */
export type Edit = (access: Access, isSubfolder: boolean) => readonly (Permission | Invitation)[];

interface Subfolder {
  readonly path: string;
  readonly access: Access;
}

/** A list replaces the old one, so it is made from a fresh one, and refused if that has changed. */
export async function changeList(
  api: OxApi,
  path: string,
  { notify, subfolders, signal, background }: GrantOptions,
  edit: Edit,
): Promise<void> {
  const options = { signal, background };
  const warning = await withFolders(api, options, async (folders) => {
    for (let attempt = 1; ; attempt++) {
      const access = await accessTo(api, path, options);
      const request = updateCall(folders, access, edit(access, false), path, notify);
      const answer = await api.send(request, options).catch((error: unknown) => {
        if (!isDriveError(error, 'conflict') || attempt === ATTEMPTS) throw error;
      });
      if (!answer) continue;
      api.announce([parentOf(path)]);
      if (subfolders && access.kind === 'folder')
        await new Cascade(api, folders, edit, options).below({ path, access });
      return answer.warning;
    }
  });
  if (!warning || !notify) return;
  const message = l10n.t(
    '{0}: Access was changed, but no mail was sent: {1}',
    path,
    serverText(warning),
  );
  throw new DriveError('protocol', message, { code: warning.code });
}

/** Folder by folder: the server's `cascadePermissions` would replace each list with the parent's. */
class Cascade {
  constructor(
    private readonly api: OxApi,
    private readonly folders: FolderModule,
    private readonly edit: Edit,
    private readonly options: CallOptions,
  ) {}

  async below(top: Subfolder): Promise<void> {
    const failed: string[] = [];
    const open = await this.foldersBelow(top, new Set([top.access.id, this.api.profile.trashId]));
    try {
      while (open.length > 0) {
        failed.push(...(await this.change(open.splice(0, UPDATES_PER_REQUEST), ATTEMPTS)));
      }
    } finally {
      this.api.announce();
    }
    if (failed.length === 0) return;
    const rest =
      failed.length > NAMED_FAILURES ? l10n.t(' and {0} more', failed.length - NAMED_FAILURES) : '';
    const names = failed.slice(0, NAMED_FAILURES).join(', ') + rest;
    throw new DriveError(
      'denied',
      l10n.t('{0}: Access was changed, but the server refused it for {1}.', top.path, names),
    );
  }

  /** Gives the paths of the folders that stay as they were. */
  private async change(group: readonly Subfolder[], attempts: number): Promise<string[]> {
    const changes = group
      .map((folder) => ({ ...folder, list: this.edit(folder.access, true) }))
      .filter(({ access, list }) => JSON.stringify(list) !== JSON.stringify(access.permissions));
    const calls = changes.map(({ access, list, path }) =>
      updateCall(this.folders, access, list, path),
    );
    const outcomes = await this.api.sendAll(calls, this.options);
    const failures = changes.map(async ({ path, access: { id } }, index) => {
      if (!isDriveError(outcomes[index])) return [];
      if (!isDriveError(outcomes[index], 'conflict') || attempts === 1) return [path];
      const access = await this.folders.access(id, path).catch((error: unknown) => {
        if (!isDriveError(error) || affectsWholeAccount(error)) throw error;
      });
      return access ? this.change([{ path, access }], attempts - 1) : [path];
    });
    return (await Promise.all(failures)).flat();
  }

  private async foldersBelow(
    parent: Subfolder,
    seen: Set<string | undefined>,
  ): Promise<Subfolder[]> {
    const children = (await this.folders.subfolders(parent.access.id, parent.path))
      .filter(
        ({ name, access: { id } }) =>
          !oxNames.ignores(name, 'folder') && !seen.has(id) && seen.add(id),
      )
      .map(({ name, access }) => ({ path: joinPath(parent.path, name), access }));
    const deeper = await Promise.all(children.map((child) => this.foldersBelow(child, seen)));
    return [...children, ...deeper.flat()];
  }
}

function updateCall(
  folders: FolderModule,
  access: Access,
  entries: ReturnType<Edit>,
  path: string,
  notify?: GrantOptions['notify'],
): OxRequest {
  const list = entries.map((entry) => {
    if (!('entity' in entry)) return entry;
    const { entity, ...rest } = entry;
    return {
      ...(/^\d+$/.test(entity) ? { entity: Number(entity) } : { identifier: entity }),
      ...rest,
    };
  });
  const notification = notify && { transport: 'mail', message: notify.message || undefined };
  if (access.kind === 'folder') {
    const body = { folder: { permissions: list }, notification };
    return folders.sharingCall('update', access, body, path);
  }
  const query = { id: access.id, timestamp: access.timestamp };
  const body = { file: { object_permissions: list }, notification };
  return { module: 'files', action: 'update', query, body, item: path };
}
