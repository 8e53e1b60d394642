import { fileColumns, folderColumns, future, md5 } from '../actor';
import type { History } from '../history';

const names = [
  'a.txt',
  'A.txt',
  'b',
  'd',
  'D',
  'é',
  'a (1).txt',
  ' x',
  'a:b',
  'nul.txt',
  'Thumbs.db',
];

/** Calls on single files and folders, by path and by id, with names that clash or are refused. */
export const items: History = {
  name: 'items',
  isSeeded: true,
  async play({ dice, owner, tag }) {
    for (const path of ['/', '/d', '/d/e']) await owner.upload(path, 'a.txt', `${tag} ${path}`);
    let tree = await owner.survey();
    for (let round = 0; round < 8; round++) {
      const shown = tree.filter(({ path }) => !path.includes('/.drive'));
      const [folder, target] = [dice.pick(shown.slice(1)) ?? shown[0], dice.pick(shown)];
      const file = dice.pick(
        shown.flatMap(({ path, id, files }) =>
          files.map((each) => ({ ...each, path, folder: id })),
        ),
      );
      const name = dice.pick(names);
      const content = `${tag} ${round}`;
      const checksum = dice.oneIn(8) ? md5('stale') : file?.checksum;
      const version = { path: file?.path, name: file?.name, checksum };
      const change = { id: file?.id, timestamp: future, extendedResponse: true };
      const newPath = `${target.path.replace(/\/$/, '')}/${name}`;
      const onFiles = [
        () => owner.drive('getFile', version),
        () => owner.drive('download', version),
        () => owner.drive('moveFile', { ...version, newName: name }),
        () => owner.drive('moveFile', { ...version, newPath: target.path }),
        () => owner.upload(file.path, file.name, content, { checksum: file.checksum }),
        () => owner.files('update', change, { file: { filename: name } }),
        () => owner.files('update', change, { file: { folder_id: target.id } }),
        () => owner.files('copy', { id: file.id }, { folder_id: target.id, filename: name }),
        () => owner.files('delete', { timestamp: future }, [{ id: file.id, folder: file.folder }]),
        () => owner.files('versions', { id: file.id, columns: `${fileColumns},710` }),
        () => owner.save('update', change, {}, content),
      ];
      const onSubfolders = [
        async () => owner.drive('moveFolder', { ...(await owner.directory(folder.path)), newPath }),
        () => owner.folders('update', { id: folder.id, autorename: false }, { title: name }),
        () =>
          owner.folders('update', { id: folder.id, autorename: false }, { folder_id: target.id }),
        () => owner.folders('delete', { failOnError: true }, [folder.id]),
      ];
      await dice.pick([
        ...(file ? onFiles : []),
        ...(shown.length > 1 ? onSubfolders : []),
        () => owner.upload(target.path, name, content),
        () => owner.save('new', {}, { folder_id: target.id, filename: name }, content),
        () => owner.mkdir(target.id, name),
        () => owner.syncfiles(newPath, [], []),
        () => owner.drive('subfolders', { parent: target.id }),
        () => owner.folders('list', { parent: target.id, columns: folderColumns }),
        async () => owner.drive('getFolder', await owner.directory(target.path)),
      ])();
      tree = await owner.survey();
    }
    await owner.syncfolders([], []);
  },
};
