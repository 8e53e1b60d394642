import { fileColumns, folderColumns, md5 } from '../actor';
import type { History } from '../history';

export const accountHistories: History[] = [
  {
    name: 'account',
    async play({ owner, site }) {
      // Limits and use are the account's, so only the shape counts.
      const shaped = (data) => ({ ...data, quota: Array.isArray(data.quota) });
      await owner.drive('settings', {}, undefined, shaped);
      await owner.drive('quota', {}, undefined, shaped);
      await owner.at('10').drive('settings', {}, undefined, shaped);
      await owner.call('quota', 'filestore', {}, undefined, (data) => Object.keys(data).sort());
      await owner.call('config/folder/infostore', undefined);
      const standard = ['10', '15', site.owner.homeId];
      const outline = ({ id, name, path, localized_name, own_rights, default_folder }) => ({
        id,
        name,
        path,
        localized_name,
        own_rights,
        default_folder,
      });
      await owner.drive('subfolders', {}, undefined, (all) =>
        all.filter(({ id }) => standard.includes(id)).map(outline),
      );
      for (const altNames of [false, true]) {
        for (const parent of [9, 10]) {
          const params = { parent, altNames, columns: '1,20,300,302,305,308' };
          await owner.folders('list', params, undefined, (rows) =>
            rows.filter((row) => standard.includes(row[1])),
          );
        }
      }
      await owner.drive('autocomplete', { query: site.owner.email }, undefined, (all) =>
        all.filter(({ entity }) => entity === site.owner.id),
      );
      await owner.save('new', {}, { folder_id: '15', filename: 'refused' }, 'x');
      await owner.drive('unknown');
      await owner.drive('directoryMetadata');
    },
  },
  {
    name: 'appPassword',
    needs: 'app',
    async play({ app, tag }) {
      await app.upload('/d', 'a.txt', tag);
      await app.syncfiles('/e', [], []);
      const [{ id }] = (await app.drive('subfolders', { parent: app.root })).data;
      await app.files('all', { folder: id, columns: fileColumns });
      await app.folders('list', { parent: app.root, columns: folderColumns });
      await app.folders('get', { id });
      await app.folders('path', { id, columns: folderColumns });
      await app.folders('shares', { content_type: 'infostore', columns: folderColumns });
      await app.mkdir(app.root, 'refused');
      await app.folders('update', { id }, { title: 'refused' });
      await app.folders('delete', {}, [id]);
      await app.call('multiple', undefined, { continue: true }, [
        { module: 'folders', action: 'list', parent: app.root, columns: 1 },
        { module: 'folders', action: 'get', id },
        {
          module: 'folders',
          action: 'new',
          folder_id: id,
          data: { title: 'refused', module: 'infostore' },
        },
      ]);
      await app.drive('getLink', {}, { path: '/d', name: 'a.txt', checksum: md5(tag) });
      await app.call('share/management', 'getLink', {}, { module: 'infostore', folder: id });
      await app.drive('moveFolder', { ...(await app.directory('/e')), newPath: '/f/g' });
      await app.drive('syncfolder', {}, { originalVersion: await app.directory('/f') });
      await app.syncfolders([], []);
    },
  },
];
