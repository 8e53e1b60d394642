import { fileColumns, folderColumns, future, md5 } from '../actor';
import type { History } from '../history';

export const moduleHistories: History[] = [
  {
    name: 'saves',
    async play({ owner, tag }) {
      const place = { folder_id: owner.root };
      const { file } = (
        await owner.save('new', {}, { ...place, filename: 'a.md' }, tag, 'text/x-odd')
      ).data;
      const { id } = file;
      const known = { id, timestamp: file.sequence_number };
      const forced = { id, timestamp: future };
      await owner.save(
        'update',
        known,
        { filename: 'a.md' },
        `${tag} 2`,
        'application/octet-stream',
      );
      await owner.save('update', known, {}, `${tag} stale`);
      await owner.save(
        'update',
        forced,
        { file_mimetype: 'text/markdown', last_modified: 1e12 },
        `${tag} 3`,
      );
      await owner.save('update', forced, { filename: 'a:b' }, `${tag} refused`);
      await owner.save('new', {}, { ...place, filename: 'a.md' }, '');
      await owner.save(
        'new',
        { try_add_version: true },
        { ...place, filename: 'a.md' },
        `${tag} 4`,
      );
      await owner.files('update', forced, { file: { meta: { mode: 1 } } });
      await owner.files('get', { id });
      await owner.files('document', { id, folder: owner.root, version: 2, delivery: 'download' });
      await owner.files('update', forced, { file: { version: '1' } });
      await owner.files('detach', { ...forced, folder: owner.root }, [2]);
      await owner.files('versions', { id, columns: `${fileColumns},23,710` });
      await owner.files('list', { columns: fileColumns }, [{ id, folder: owner.root }]);
      await owner.files(
        'search',
        { folder: owner.root, includeSubfolders: true, columns: '20,702' },
        { pattern: '(1)' },
      );
      await owner.files('delete', { timestamp: 1 }, [{ id, folder: owner.root }]);
      await owner.files('delete', { timestamp: future, hardDelete: true }, [
        { id, folder: owner.root },
      ]);
      await owner.files('get', { id });
      await owner.files('document', { id, folder: owner.root, delivery: 'download' });
      await owner.survey();
    },
  },
  {
    name: 'sizeLimit',
    async play({ owner, tag }) {
      await owner.save(
        'new',
        {},
        { folder_id: owner.root, filename: 'large' },
        Buffer.alloc(11 * 1024 ** 2, tag),
      );
      await owner.directory(`/${'日'.repeat(1000)}`);
    },
  },
  {
    name: 'batches',
    async play({ owner, tag }) {
      const create = (filename, content) => ({
        module: 'files',
        action: 'new',
        extendedResponse: true,
        timezone: 'UTC',
        data: { folder_id: owner.root, filename, content },
      });
      const contents = ['\ufeffa\r\nb\r\0😀e\u0301', '', null, 'lone \ud800'];
      const entries = contents.map((content, at) => create(`${at}.txt`, content));
      const [{ data }] = await owner.call('multiple', undefined, { continue: true }, [
        ...entries,
        create('a:b', tag),
        create('nul', tag),
        create('t.', tag),
      ]);
      const update = {
        module: 'files',
        action: 'update',
        id: data.file.id,
        timestamp: data.file.sequence_number,
        data: { content: tag },
      };
      const drive = { module: 'drive', root: owner.root, apiVersion: 8, driveMeta: false };
      const probe = (path) => ({ ...drive, action: 'directoryMetadata', path });
      await owner.call('multiple', undefined, {}, [update]);
      await owner.call('multiple', undefined, {}, [update]);
      await owner.call('multiple', undefined, {}, [probe('/missing'), probe('/')]);
      await owner.call('multiple', undefined, { continue: true }, [
        probe('/d'),
        { ...drive, action: 'syncfiles', path: '/d', data: {} },
        probe('/d'),
      ]);
      await owner.survey();
    },
  },
  {
    name: 'folders',
    async play({ owner }) {
      const id = await owner.mkdir(owner.root, 'a');
      const below = await owner.mkdir(id, 'b');
      await owner.mkdir(owner.root, 'A');
      await owner.folders(
        'new',
        { folder_id: owner.root, autorename: true },
        { title: 'a', module: 'infostore' },
      );
      await owner.folders('new', { folder_id: owner.root }, { title: 'a', module: 'infostore' });
      await owner.folders('get', { id: below });
      await owner.folders('path', { id: below, columns: '1,20,300,302,305,308' });
      await owner.folders('path', { id: below, columns: '1,20,300', altNames: true });
      await owner.folders('update', { id, autorename: false }, { title: 'a (1)' });
      await owner.drive('moveFolder', { ...(await owner.directory('/a')), newPath: '/a (1)' });
      await owner.folders('update', { id, timestamp: 1 }, { title: 'stale' });
      await owner.folders('update', { id }, { folder_id: below });
      await owner.folders('list', { parent: owner.root, columns: `${folderColumns},3060` });
      await owner.drive('subfolders', { parent: owner.root });
    },
  },
  {
    name: 'trash',
    async play({ owner, tag }) {
      const ours = ({ files = [], directories = [] }) => ({
        files: files.filter(({ name }) => name.startsWith(tag)),
        directories: directories.filter(({ name }) => name.startsWith(tag)),
      });
      const [file, folder] = [`${tag}.txt`, `${tag}-folder`];
      for (const count of [1, 2, 3]) {
        await owner.upload('/d', file, `${tag} ${count}`);
        await owner.syncfiles('/d', [{ name: file, checksum: md5(`${tag} ${count}`) }], []);
      }
      await owner.upload(`/${folder}`, 'inner', `${tag} inner`);
      await owner.drive('syncfolder', {}, { originalVersion: await owner.directory(`/${folder}`) });
      await owner.drive('trashContents', {}, undefined, ours);
      await owner.drive('trashStats', {}, undefined, (data) => Object.keys(data).sort());
      await owner.syncfiles(
        '/',
        [],
        [1, 'inner'].map((each) => ({ name: `from ${each}`, checksum: md5(`${tag} ${each}`) })),
      );
      await owner.upload('/d', file, `${tag} in the way`);
      await owner.drive(
        'restoreFromTrash',
        {},
        { files: [file, 'unknown'], directories: [folder] },
        ours,
      );
      await owner.drive(
        'deleteFromTrash',
        {},
        { files: [`${tag} (1).txt`], directories: [] },
        ours,
      );
      const { id } = (await owner.survey()).find(({ path }) => path === `/${folder}`);
      await owner.folders('delete', {}, [id]);
      await owner.folders('get', { id });
      await owner.folders('restore', {}, [id]);
      const trash = String(
        (await owner.call('config/modules/infostore/folder/trash', undefined)).data,
      );
      const listed = await owner.files(
        'all',
        { folder: trash, columns: '1,702' },
        undefined,
        (rows) => rows.filter((row) => row[702]?.startsWith(tag)),
      );
      await owner.files(
        'restore',
        {},
        listed.data.map((row) => ({ id: row[1], folder: trash })),
      );
      await owner.survey();
    },
  },
];
