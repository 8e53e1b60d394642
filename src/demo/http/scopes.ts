import { OxError } from '../errors';
import type { Call } from './call';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

/** The sync calls and `getLink` count as reading, although they change things. */
const reading = words(`syncfolders syncfolder syncfiles download listen quota settings fileMetadata
  directoryMetadata jump subfolders getFile getFolder getLink shares autocomplete trashStats
  trashContents all list get versions document search zipfolder zipdocuments checkname root path`);
const openFolderActions = words('path root restore search');

export const driveTemplate = [
  'read_drive',
  'write_drive',
  'read_files',
  'write_files',
  'read_contacts',
];
export const olderTemplate = ['drive', 'files', 'folders'].flatMap((name) => [
  `read_${name}`,
  `write_${name}`,
]);

function subjectOf({ world }: Call, module: string, action: string): string | undefined {
  if (module === 'folders' && world.is8)
    return openFolderActions.has(action) ? undefined : 'infostore';
  const scoped = [
    'drive',
    'files',
    'folders',
    'multifactor/device',
    ...(world.is8 ? ['contacts'] : []),
  ];
  return scoped.includes(module) ? module : undefined;
}

/** Throws if the login is an application password's, and that lacks the action's scope. */
export function checkScope(call: Call, module: string, action: string): void {
  const { scopes } = call.session;
  const subject = scopes && subjectOf(call, module, action);
  if (!subject) return;
  const scope = `${reading.has(action) ? 'read' : 'write'}_${subject}`;
  if (scopes.includes(scope)) return;
  // `folders` lets a reading call through, and then hides every Drive folder.
  if (scope === 'read_infostore' && action !== 'shares') {
    throw new OxError('FLD-0003', call.params.parent ?? call.text('id'));
  }
  throw new OxError(call.world.is8 ? 'RA-0002' : 'ASP-0001', scope);
}

export function hidesFolders({ session, world }: Call): boolean {
  return world.is8 && session.scopes !== undefined && !session.scopes.includes('read_infostore');
}
