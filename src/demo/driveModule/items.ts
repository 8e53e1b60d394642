import * as v from 'valibot';
import { OxError } from '../errors';
import type { Actions, Call, Envelope } from '../http/call';
import { requireMovable } from '../modules/fileWrites';
import { columnsOf } from '../modules/rows';
import {
  isIgnoredFileName,
  isIgnoredPath,
  isInvalidName,
  isInvalidPath,
  joinPath,
  nfc,
} from '../store/names';
import {
  type FileNode,
  creatorOf,
  fileNameIn,
  indexOf,
  isInTrash,
  preferredTwin,
  rootId,
} from '../store/nodes';
import { webUrl } from '../store/shares';
import { movePath } from './directoryWork';
import { directoryJson, fileJson } from './metadata';
import { type Place, View } from './view';

const byName = new Intl.Collator('en', { sensitivity: 'accent' }).compare;

export function placeJson(view: View, place: Place): object {
  const { folder, path } = place;
  return {
    ...directoryJson(view.call, folder),
    name: view.call.browser.nameOf(folder),
    path,
    checksum: view.checksum(place),
    created: folder.created,
    modified: folder.sequence,
    created_by: creatorOf(folder),
    modified_by: creatorOf(folder),
  };
}

export function placedFileJson(call: Call, path: string, file: FileNode): object {
  return { ...fileJson(call, file), path, checksum: file.current.content.md5 };
}

/** The file that the parameters `path`, `name` and `checksum` name. */
export function namedFile(view: View): FileNode {
  const { call } = view;
  return view.fileVersion(view.place(call.text('path')), call.text('name'), call.text('checksum'));
}

export function namedPlace(view: View): Place {
  return view.directoryVersion(view.call.text('path'), view.call.text('checksum'));
}

function subfolders(call: Call): Envelope {
  const { browser } = call;
  const children = indexOf(browser.foldersIn(browser.folder(call.params.parent ?? rootId)));
  const data = [...children.groups()].flatMap((twins) => {
    const folder = preferredTwin(twins);
    if (!folder || isInTrash(folder) || browser.isUnused(folder)) return [];
    const name = browser.nameOf(folder);
    const path = joinPath('/', nfc(name));
    if (isInvalidName(name) || isIgnoredPath(path)) return [];
    return [{ ...directoryJson(call, folder), name, path }];
  });
  return { data: data.sort((a, b) => byName(a.name, b.name)) };
}

function fileMetadata(call: Call): Envelope {
  const view = new View(call);
  const place = view.place(call.text('path'));
  const cells = columnsOf<(file: FileNode) => unknown>(call, {
    4: (file) => file.created,
    // The real server puts the creation time into this column too.
    5: (file) => file.created,
    702: (file) => file.name,
    703: (file) => file.current.mimeType,
    708: (file) => file.current.content.md5,
    750: () => null,
    751: (file) => webUrl(call.world, file).split('#')[1],
    752: (file) => webUrl(call.world, file),
    753: () => null,
  });
  const wanted = call.body(
    v.optional(v.array(v.object({ name: v.string(), checksum: v.string() }))),
  );
  const files = wanted
    ? wanted.map(({ name, checksum }) => view.fileVersion(place, name, checksum))
    : view.files(place).flatMap(({ node }) => node ?? []);
  return { data: files.map((file) => cells.map((cell) => cell(file))) };
}

function moveFile(call: Call): Envelope {
  const view = new View(call);
  const file = namedFile(view);
  const { newPath, newName } = call.params;
  if (newPath === undefined && newName === undefined) throw new OxError('SVL-0002', 'newName');
  const { folder } = view.place(newPath ?? call.text('path'));
  const name = newName ?? file.name;
  if (isInvalidName(name)) throw new OxError('DRV-0017', name);
  if (isIgnoredFileName(name)) throw new OxError('DRV-0018', name);
  if (folder.files.sameCase(name)) throw new OxError('DRV-0040', name);
  if (folder.folders.has(name)) throw new OxError('DRV-0031', name);
  const target = folder === call.browser.placeOf(file) ? file.parent : folder;
  requireMovable(call, file, target);
  call.store.move(call, file, target, fileNameIn(target, name, file));
  return { data: {} };
}

function moveDirectory(call: Call): Envelope {
  const view = new View(call);
  const { path } = namedPlace(view);
  const newPath = call.text('newPath');
  if (isInvalidPath(newPath) || newPath === '/') throw new OxError('DRV-0001', newPath);
  if (path === '/') throw new OxError('DRV-0001', path);
  if (isIgnoredPath(newPath)) throw new OxError('DRV-0024', newPath);
  const { folder, missing } = view.nearest(newPath);
  if (folder.files.sameCase(missing[0] ?? '')) throw new OxError('DRV-0032', newPath);
  movePath(view, path, newPath);
  return { data: {} };
}

export const itemActions: Actions = {
  subfolders,
  fileMetadata,
  moveFile,
  moveFolder: moveDirectory,
  directoryMetadata(call) {
    const view = new View(call);
    const place = view.place(call.text('path'));
    const directLink = webUrl(call.world, place.folder);
    const directLinkFragments = call.world.is8 ? directLink.split('#')[1] : undefined;
    const checksum = view.checksum(place);
    return { data: { path: place.path, checksum, directLink, directLinkFragments } };
  },
  getFile: (call) => ({ data: placedFileJson(call, call.text('path'), namedFile(new View(call))) }),
  getFolder(call) {
    const view = new View(call);
    return { data: placeJson(view, namedPlace(view)) };
  },
  jump(call) {
    const view = new View(call);
    const place = view.place(call.text('path'));
    const { name } = call.params;
    const item = name === undefined ? place.folder : view.file(place, name);
    if (!item) throw new OxError('DRV-0003', name ?? '');
    return { data: { redirectUrl: webUrl(call.world, item) } };
  },
};
