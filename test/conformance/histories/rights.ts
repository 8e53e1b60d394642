import { future, md5 } from '../actor';
import type { History, Stage } from '../history';
import { permissions, roles } from './sharing';
import { large } from './transfers';

const version = (name: string, content: string | Buffer) => ({ name, checksum: md5(content) });

function share(stage: Stage, id: string, bits?: number) {
  const folder = { permissions: permissions(stage, bits) };
  return stage.owner.folders('update', { id, cascadePermissions: true }, { folder });
}

function asRole(name: string, bits: number): History {
  return {
    name,
    needs: 'partner',
    async play(stage) {
      const { owner, partner, tag } = stage;
      const known = ['a', 'b', 'c'].map((each) => version(each, tag + each));
      for (const each of known) await owner.upload('/', each.name, tag + each.name);
      const folder = await owner.mkdir(owner.root, 'd');
      await share(stage, owner.root, bits);
      await partner.syncfiles('/', known, [
        version('a', `${tag} edit`),
        known[2],
        version('n', tag),
      ]);
      await partner.upload('/', 'n', tag);
      await partner.upload('/', 'a', `${tag} edit`, { checksum: known[0].checksum });
      const big = large(tag);
      await partner.upload(
        '/',
        'c',
        big,
        { checksum: known[2].checksum },
        big.subarray(0, 100_000),
      );
      const [{ files }] = await owner.survey();
      const root = await partner.directory('/');
      const empty = (path) => ({ path, checksum: md5('') });
      await partner.syncfolders([root, empty('/d')], [root, empty('/D')]);
      await partner.mkdir(owner.root, 'm');
      await partner.syncfiles('/s', [], []);
      await partner.folders('update', { id: folder }, { title: 'renamed' });
      await partner.folders('delete', { failOnError: true }, [folder]);
      await partner.save('new', {}, { folder_id: owner.root, filename: 'f' }, `${tag} f`);
      await partner.save('update', { id: files[0].id, timestamp: future }, {}, `${tag} saved`);
      await partner.files('delete', { timestamp: future }, [
        { id: files[0].id, folder: owner.root },
      ]);
      await partner.syncfolders(
        [root, empty('/renamed'), empty('/D')],
        [root, { path: '/x', checksum: md5('x') }],
      );
      await owner.survey();
    },
  };
}

export const rightsHistories: History[] = [
  {
    name: 'locks',
    needs: 'partner',
    async play(stage) {
      const { owner, partner, tag } = stage;
      await share(stage, owner.root, roles.author);
      const [a, b, c] = ['a', 'b', 'c'].map((each) => version(each, tag + each));
      for (const { name } of [a, b, c]) await owner.upload('/', name, tag + name);
      const [{ 1: id }] = await owner.list();
      await owner.files('lock', { id });
      await partner.files('unlock', { id });
      await partner.files('lock', { id });
      await partner.save('update', { id, timestamp: future }, {}, `${tag} saved`);
      await partner.files('delete', { timestamp: future }, [{ id, folder: owner.root }]);
      await partner.drive('getFile', { path: '/', ...a });
      await partner.drive('moveFile', { path: '/', ...a, newName: 'moved' });
      await partner.syncfiles('/', [a, b, c], [{ ...a, name: 'renamed' }, b, c]);
      await partner.syncfiles('/', [a, b, c], [c]);
      await owner.files('unlock', { id });
      await partner.files('lock', { id });
      await owner.upload('/', 'a', `${tag} edit`, a);
      await owner.syncfiles('/', [a, c], [version('a', `${tag} edit`), c]);
      const big = large(tag);
      await owner.upload('/', 'a', big, a, big.subarray(0, 100_000));
      await owner.upload('/', 'a', big, { ...a, offset: 100_000 }, big.subarray(100_000));
      await owner.syncfiles('/', [a, c], [version('a', big), c]);
      await owner.survey();
      await owner.upload('/', 'a', big, { ...a, offset: big.length }, '');
      await owner.files('unlock', { id });
      await owner.survey();
    },
  },
  {
    name: 'hiddenSubfolder',
    needs: 'partner',
    async play(stage) {
      const { owner, partner } = stage;
      const ids = [];
      for (const name of ['a', 'b', 'c']) ids.push(await owner.mkdir(owner.root, name));
      const hidden = await owner.mkdir(ids[1], 'hidden');
      await share(stage, owner.root, roles.admin);
      await share(stage, hidden);
      const [root, a, b, c] = ['/', '/a', '/b', '/c'].map((path) => ({ path, checksum: md5('') }));
      await partner.drive('subfolders', { parent: owner.root });
      await partner.folders('list', { parent: owner.root, columns: '300,304' });
      await partner.syncfolders([root, a, b, c], [root, a, c]);
      await partner.folders('delete', { failOnError: true }, [ids[1]]);
      await partner.syncfolders([root, a, b, c], [root]);
      await partner.syncfolders(
        [root, a, b],
        [root, a, b, { path: '/b/hidden', checksum: md5('') }],
      );
      await owner.survey();
    },
  },
  ...Object.entries(roles).map(([name, bits]) => asRole(name, bits)),
  // May change and delete files, but create none: a first chunk then costs the file.
  asRole('remover', roles.reviewer | (2 << 21)),
];
