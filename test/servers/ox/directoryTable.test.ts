import assert from 'node:assert/strict';
import { brief, directory, file, fill, useServer } from './rawClient';

const root = directory('/');
const one = (path) => directory(path, { f: '1' });
const two = (path) => directory(path, { f: '2' });
const a = [one('/a')];
const a1 = { 'a/f': '1' };
const a2 = { 'a/f': '2' };

// Title, original, client, server, answer, and where they matter: the server's folders, rights.
// prettier-ignore
const rows = [
  ['unchanged', a, a, a1, []],
  ['new on the server', [], [], a1, ['sync(/a,-)']],
  ['modified on the server', a, a, a2, ['sync(/a,-)']],
  ['case changed on the server', a, a, { 'A/f': '2' }, ['edit(/a,/A)', 'sync(/A,-)']],
  ['deleted on the server', a, a, {}, ['remove(/a,-)']],
  ['remove withheld for a changed path that starts alike', [...a, one('/ab')], [...a, two('/ab')], { 'ab/f': '1' }, ['sync(/ab,-)']],
  ['new', [], [one('/a/b')], {}, ['sync(/a/b,-)'], { after: ['a/', 'a/b/'] }],
  ['new, invalid or ignored', [], [one('/a.'), one('/.drive')], {}, ['DRV-0024q(-,/.drive)', 'DRV-0001q(-,/a.)']],
  ['new, without the right', [], a, {}, ['DRV-0015q(-,/a)'], { rights: 'viewer' }],
  ['new, named like a file', [one('/d')], [one('/d'), one('/d/F')], { 'd/f': '1' }, ['DRV-0032q(-,/d/F)']],
  ['modified', a, [two('/a')], a1, ['sync(/a,-)']],
  ['case changed', a, [one('/A')], a1, [], { after: ['A/'] }],
  ['deleted, with an unseen subfolder', a, [], { ...a1, 'a/b/f': '2' }, ['ack(/a,-)', 'sync(/a/b,-)'], { after: [] }],
  ['deleted, without the right', a, [], a1, ['sync(/a,-) reset', 'DRV-0014(-,/a)'], { rights: 'author' }],
  ['deleted on both sides', a, [], {}, ['ack(/a,-)']],
  ['deleted, but modified on the server', a, [], a2, ['sync(/a,-)']],
  ['modified, but deleted on the server', a, [two('/a')], {}, ['sync(/a,-) reset']],
  ['equal changes', a, [two('/a')], a2, ['ack(/a,/a)', 'sync(/a,-)']],
  ['equal and empty', [], [directory('/a')], { 'a/': '' }, ['ack(-,/a)']],
  ['new on both sides, in another case', [], a, { 'A/f': '1' }, ['edit(/a,/A)']],
  ['different changes', [], a, a2, ['sync(/a,-)']],
  ['twins', a, [...a, two('/A')], a1, ['DRV-0019q(-,/A)']],
  ['hidden names', [], [], { 'aux/': '', 'b?/c/': '', '.drive/': '' }, []],
  ['optimizer: topmost remove', [...a, two('/a/b')], [...a, two('/a/b')], {}, ['remove(/a,-)']],
  ['optimizer: client move', [...a, two('/a/s')], [one('/b'), two('/b/s')], { ...a1, 'a/s/f': '2' }, ['ack(/a,-)', 'ack(/a/s,-)', 'sync(/b,-)', 'sync(/b/s,-)'], { after: ['b/', 'b/s/'] }],
  ['optimizer: false move', [directory('/a')], [directory('/n')], { 'a/.drive-meta/': '' }, ['ack(/a,-)', 'sync(/n,-)'], { after: ['n/', 'n/.drive-meta/'] }],
  ['optimizer: server move', [...a, two('/a/s')], [...a, two('/a/s')], { 'b/f': '1', 'b/s/f': '2' }, ['edit(/a,/b)']],
  ['optimizer: the first of equally alike paths', a, a, { 'b/f': '1', 'z/a/f': '1' }, ['edit(/a,/b)', 'sync(/z,-)', 'sync(/z/a,-)']],
  ['optimizer: a folder without files pairs with its new parent', [directory('/A'), one('/A/sub')], [directory('/A'), one('/A/sub')], { 'P/A/sub/f': '1' }, ['edit(/A,/P)', 'edit(/P/sub,/P/A/sub)', 'sync(/P/A,-)']],
  ['optimizer: a changed subfolder of a move is removed and synced', [...a, two('/a/s')], [...a, two('/a/s')], { 'b/f': '1', 'b/s/f': '3' }, ['edit(/a,/b)', 'remove(/b/s,-)', 'sync(/b/s,-)']],
  ['segments are trimmed', a, [...a, two('/ a')], a1, ['sync(/ a,-)']],
  ['optimizer: empty directory', [], [directory('/a')], {}, ['ack(-,/a)'], { after: ['a/'] }],
  ['optimizer: paths follow earlier edits', [...a, two('/a/s')], [...a, two('/a/s')], { 'A/f': '1' }, ['edit(/a,/A)', 'remove(/A/s,-)']],
];

describe('OX stand-in: syncfolders', () => {
  const ox = useServer();

  for (const [title, original, client, stored, answer, { after, rights } = {}] of rows) {
    it(title, async () => {
      if (rights) ox.client.enterShared(stored, rights);
      else fill(ox.server.files, stored);
      const files = ox.server.filesOf(rights ? 'ann' : 'demo');
      const folders = () => Object.keys(files.tree()).filter((path) => path.endsWith('/'));
      const before = folders();
      assert.deepEqual(await ox.client.syncfolders([root, ...original], [root, ...client]), answer);
      assert.deepEqual(folders(), after ?? before);
    });
  }

  it('refuses to delete the root, but not its children', async () => {
    fill(ox.server.files, a1);
    const answer = await ox.client.syncfolders([root, ...a], []);
    assert.deepEqual(answer, ['ack(/a,-)', 'sync(/,-) reset', 'DRV-0014(-,/)']);
  });

  it('cuts after 1,001 actions, where a new directory counts twice', async () => {
    const many = Array.from({ length: 1100 }, (_, index) => one(`/${index}`));
    assert.equal((await ox.client.syncfolders([root], [root, ...many])).length, 501);
    for (const { path } of many) ox.server.files.mkdir(path);
    assert.equal((await ox.client.syncfolders([], [])).length, 1001);
  });

  it('stops without an API version, and above the directory limit', async () => {
    const answer = await ox.client.syncfolders([], [], { apiVersion: undefined });
    assert.deepEqual(answer, ['DRV-0027(-,-) stop']);
    ox.server.configure({ limits: { maxDirectories: 1 } });
    assert.deepEqual(await ox.client.syncfolders([], [root, ...a]), ['DRV-0035(-,-) stop']);
  });

  it('sorts by UTF-8 bytes, and counts metadata and exclusions into the checksum', async () => {
    const files = { '\uff5e': '1', '😀': '2' };
    fill(ox.server.files, files);
    const all = [directory('/', files)];
    assert.deepEqual(await ox.client.syncfolders(all, all), []);
    assert.deepEqual(await ox.client.syncfolders(all, all, { driveMeta: undefined }), [
      'sync(/,-)',
    ]);
    const rest = [directory('/', { '😀': '2' })];
    const fileExclusions = [{ type: 'exact', path: '/', name: '\uff5e' }];
    assert.deepEqual(await ox.client.syncfolders(rest, rest, {}, { fileExclusions }), []);
  });

  it('does not let a directory exclusion inherit', async () => {
    ox.server.files.mkdir('/x/y');
    const directoryExclusions = [{ type: 'exact', path: '/x' }];
    const answer = await ox.client.syncfolders([root], [root], {}, { directoryExclusions });
    assert.deepEqual(answer, ['sync(/x/y,-)']);
  });

  it('deletes one directory through syncfolder', async () => {
    fill(ox.server.files, { ...a1, 'b/': '' });
    const actions = await ox.client.actions('syncfolder', {}, { originalVersion: one('/a') });
    assert.deepEqual(actions.map(brief), ['ack(/a,-)']);
    assert.deepEqual(ox.server.files.list('/'), ['b']);
  });

  it('swaps the third identical answer for a reset, and skips its work', async () => {
    const answers = [];
    for (let round = 0; round < 3; round++) {
      fill(ox.server.files, a1);
      answers.push(...(await ox.client.syncfolders([root, ...a], [root])));
    }
    assert.deepEqual(answers, ['ack(/a,-)', 'ack(/a,-)', 'sync(-,-) reset']);
    assert.ok(ox.server.files.exists('/a/f'));
  });

  it('lets idle rounds pass, and stops a file-level loop after three resets', async () => {
    const idle = () => ox.client.syncfolders([root], [root]);
    const answers = [];
    for (let round = 0; round < 9; round++) answers.push(...(await idle()));
    for (let round = 0; round < 12; round++) {
      await ox.client.syncfiles([], [file('a', '1')]);
      answers.push(...(await idle()));
    }
    assert.deepEqual(answers, [...Array(3).fill('sync(/,-) reset'), 'DRV-0026(-,/) stop']);
  });
});
