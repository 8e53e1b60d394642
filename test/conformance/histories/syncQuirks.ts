import { md5 } from '../actor';
import type { History } from '../history';

const version = (name: string, content: string) => ({ name, checksum: md5(content) });
const empty = (path: string) => ({ path, checksum: md5('') });

export const syncQuirks: History[] = [
  {
    name: 'wrongCopy',
    async play({ owner, tag }) {
      const [one, two] = [`${tag} 1`, `${tag} 2`];
      await owner.upload('/', 'conf', one);
      await owner.upload('/', 'conf.new', two);
      const after = [version('conf', two), version('conf.old', one)];
      await owner.syncfiles('/', [version('conf', one), version('conf.new', two)], after);
      await owner.syncfiles('/', after, after);
      await owner.syncfiles('/elsewhere', [], [version('again', one)]);
      await owner.syncfiles('/', [], [version('empty', '')]);
      // The source of a copy goes to the trash in the same request.
      for (const name of ['a', 'b']) await owner.upload('/gone', name, tag + name);
      await owner.syncfiles(
        '/gone',
        [version('a', `${tag}a`), version('b', `${tag}b`)],
        [version('b', `${tag}a`), version('c', `${tag}a`)],
      );
      await owner.survey();
    },
  },
  {
    name: 'longName',
    async play({ owner, tag }) {
      const name = `${'n'.repeat(251)}.txt`;
      await owner.upload('/', name, tag);
      await owner.upload('/', `n${name}`, `${tag} long`);
      await owner.upload('/', 'known', `${tag} known`);
      await owner.syncfiles('/', [], [version(name, `${tag} known`)]);
      await owner.syncfiles('/', [], [version(name, `${tag} known`)]);
      await owner.syncfiles('/', [], [version(name, `${tag} unknown`)]);
      await owner.upload('/', 'n'.repeat(768), `${tag} longer`);
      await owner.survey();
    },
  },
  {
    name: 'names',
    async play({ owner, tag }) {
      const odd = [
        'a?',
        'aux.c',
        'thumbs.DB',
        'x.drivepart',
        'end.',
        ' lead',
        'T',
        't',
        'e\u0301',
        'é',
        'İ.txt',
        'i.txt',
      ];
      await owner.syncfiles(
        '/',
        [],
        odd.map((name) => version(name, tag + name)),
      );
      const paths = ['/', '/ a', '/a.', '/.drive', '/b', '/B', '/b/.drive-meta'];
      await owner.syncfolders([empty('/')], paths.map(empty));
      await owner.upload('/a', 'f', tag);
      await owner.syncfiles('/ a', [], []);
      for (const name of ['e\u0301', 'é', 'İ.txt', 'i.txt', 'b', 'nul.txt']) {
        await owner.files(
          'new',
          {},
          { folder_id: owner.root, filename: name, content: tag + name },
        );
      }
      await owner.mkdir(owner.root, 'e\u0301x');
      await owner.mkdir(owner.root, 'éx');
      await owner.syncfiles('/', [], []);
      await owner.syncfolders([], []);
      await owner.syncfolders([empty('/')], [empty('/'), empty('/I.txt')]);
      await owner.survey();
    },
  },
  {
    name: 'leadingSpace',
    async play({ owner, tag }) {
      await owner.upload('/d', 'f', tag);
      await owner.drive('moveFolder', { ...(await owner.directory('/d')), newPath: '/ x' });
      await owner.syncfolders([], []);
      await owner.directory('/ x');
      await owner.syncfiles('/ x', [], []);
      await owner.directory('/ x');
      await owner.drive('download', { path: '/ x', ...version('f', tag) });
      await owner.upload('/ x', 'g', `${tag} g`);
      await owner.survey();
    },
  },
  {
    name: 'exclusions',
    async play({ owner, tag }) {
      for (const path of ['/', '/x', '/x/y']) await owner.upload(path, 'a.log', tag);
      const fileExclusions = [{ type: 'glob', path: '*', name: '*.LOG' }];
      const directoryExclusions = [{ type: 'exact', path: '/x' }];
      await owner.syncfiles('/', [version('a.log', tag)], [], { fileExclusions });
      await owner.syncfiles('/', [], [version('b.log', tag)], { fileExclusions });
      await owner.syncfolders([], [], { fileExclusions, directoryExclusions });
      await owner.syncfolders([], [empty('/'), empty('/x')], { directoryExclusions });
      await owner.syncfiles('/', [], [{ name: 'a', checksum: 'bad' }]);
    },
  },
  {
    name: 'roots',
    async play({ owner, tag }) {
      const id = await owner.mkdir(owner.root, tag);
      const ask = async (root: string) => {
        await owner.at(root).syncfolders([], []);
        await owner.at(root).syncfiles('/', [], []);
      };
      await owner.drive('syncfolder', {}, { clientVersion: empty('/missing') });
      await owner.drive('syncfolder', {}, { originalVersion: empty('/') });
      await owner.drive('syncfolder', {}, { clientVersion: empty(`/${tag}`) });
      await owner.drive('syncfolders', { apiVersion: undefined }, {});
      await owner.folders('delete', {}, [id]);
      await ask(id);
      await owner.at(id).directory('/');
      await owner.folders('delete', { hardDelete: true }, [id]);
      await ask(id);
      await owner.at(id).directory('/');
      await owner.at(id).drive('settings');
      await owner.drive('subfolders', { parent: id });
      await owner.files('all', { folder: id, columns: 1 });
      await owner.folders('get', { id });
      await ask('9');
    },
  },
  {
    name: 'staleChecksum',
    async play({ owner, tag }) {
      await owner.upload('/', 'a', tag);
      await owner.directory('/');
      await owner.mkdir(owner.root, 'a');
      const known = [empty('/'), empty('/a')];
      for (let round = 0; round < 9; round++) {
        await owner.syncfolders(known, known);
        await owner.syncfiles('/', [], []);
      }
    },
  },
  {
    name: 'loops',
    async play({ owner, tag }) {
      for (let round = 0; round < 4; round++) await owner.syncfolders([], []);
      for (let round = 0; round < 14; round++) {
        await owner.syncfiles('/', [], [version('a', tag)]);
        await owner.syncfolders([empty('/')], [empty('/')]);
      }
      const wrong = [{ path: '/', checksum: md5('wrong') }];
      for (let round = 0; round < 9; round++) {
        await owner.syncfolders(wrong, wrong);
        await owner.syncfiles('/', [], []);
      }
    },
  },
];
