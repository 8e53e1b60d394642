import assert from 'node:assert/strict';
import { file, fill, useServer } from './rawClient';

const viewer = 257;
const creator = 258 | (1 << 14);
const a1 = { a: '1' };
const a2 = { a: '2' };
const nfd = 'e\u0301';

// Title, original, client, server, answer, and where they matter: the server afterwards, rights.
// prettier-ignore
const rows = [
  ['unchanged', a1, a1, a1, []],
  ['new on the server', {}, {}, a1, ['download(-,a)']],
  ['modified on the server', a1, a1, a2, ['download(a,a)']],
  ['case changed on the server', a1, a1, { A: '1' }, ['edit(a,A)']],
  ['deleted on the server', a1, a1, {}, ['remove(a,-)']],
  ['new', {}, a1, {}, ['upload(-,a)']],
  ['new, without the right', {}, { 'a?': '1' }, {}, ['DRV-0012q(-,a?)'], { rights: viewer }],
  ['new, invalid', {}, { 'a?': '1', 'aux.c': '2' }, {}, ['DRV-0017q(-,a?)', 'DRV-0017q(-,aux.c)']],
  ['new, ignored', {}, { 'thumbs.DB': '1' }, {}, ['DRV-0018q(-,thumbs.DB)']],
  ['new, named like a folder', {}, { a: '1', B: '2' }, { 'a/': '', 'b/': '' }, ['upload(-,B)', 'DRV-0031q(-,a)']],
  ['modified', a1, a2, a1, ['upload(a,a)']],
  ['case changed', a1, { A: '1' }, a1, ['ack(a,A)'], { after: { A: '1' } }],
  ['modified, may only create', a1, a2, a1, ['edit(a,a (1))!', 'download(-,a)', 'upload(-,a (1))', 'DRV-0013(a,a)'], { rights: creator }],
  ['modified, may only read', a1, a2, a1, ['edit(a,a (1))!', 'download(-,a)', 'DRV-0013q(a,a (1))'], { rights: viewer }],
  ['deleted', a1, {}, a1, ['ack(a,-)'], { after: {} }],
  ['deleted, without the right', a1, {}, a1, ['download(-,a)', 'DRV-0011(-,a)'], { rights: viewer }],
  ['deleted on both sides', a1, {}, {}, ['ack(a,-)']],
  ['deleted, but modified on the server', a1, {}, a2, ['download(-,a)']],
  ['modified, but deleted on the server', a1, a2, {}, ['upload(-,a)']],
  ['the same, without the right', a1, a2, {}, ['DRV-0012q(-,a)'], { rights: viewer }],
  ['equal changes', a1, a2, a2, ['ack(a,a)']],
  ['equal but for case', {}, a1, { A: '1' }, ['edit(a,A)']],
  ['conflict', {}, a1, a2, ['edit(a,a (1))!', 'download(-,a)', 'upload(-,a (1))']],
  ['conflict, without the right', {}, a1, a2, ['edit(a,a (1))!', 'download(-,a)', 'DRV-0012q(a,a (1))'], { rights: viewer }],
  ['case twins', {}, { a: '1', A: '2' }, {}, ['edit(A,A (1))!', 'upload(-,a)', 'upload(-,A (1))']],
  ['Unicode twins', {}, { [nfd]: '1', é: '2' }, {}, ['upload(-,é)', `DRV-0025q(-,${nfd})`]],
  ['hidden names', {}, {}, { a: '1', A: '2', 'b?': '3', '.DS_Store': '4', c: '5', 'c/': '' }, ['download(-,a)']],
  ['optimizer: rename', a1, { b: '1' }, a1, ['ack(a,b)'], { after: { b: '1' } }],
  ['optimizer: rename onto a file', { a: '1', b: '2' }, { b: '1' }, { a: '1', b: '2' }, ['ack(a,b)'], { after: { b: '1' } }],
  ['optimizer: swap', { a: '1', b: '2' }, { a: '2', b: '1' }, { a: '1', b: '2' }, ['ack(a,a)', 'ack(b,b)'], { after: { a: '2', b: '1' } }],
  ['optimizer: server rename onto a local file', { a: '1', b: '2' }, { a: '1', b: '2' }, { b: '1' }, ['edit(a,b)']],
  ['optimizer: empty file', {}, { a: '' }, {}, ['ack(-,a)'], { after: { a: '' } }],
  ['optimizer: copy', {}, a1, { 'd/x': '1' }, ['ack(-,a)'], { after: { a: '1', 'd/': '', 'd/x': '1' } }],
  ['optimizer: one upload for equal files', {}, { a: '1', b: '1' }, {}, ['upload(-,a)']],
  ['a copy reads what a rename has just written', { a: '1', 'a.new': '2' }, { a: '2', 'a.old': '1' }, { a: '1', 'a.new': '2' }, ['ack(a.new,a)', 'ack(-,a.old)'], { after: { a: '2', 'a.old': '2' } }],
  ['a copy reads what an earlier copy has written', a1, { a: '2', b: '1' }, { a: '1', 'd/x': '2' }, ['ack(a,a)', 'ack(-,b)'], { after: { a: '2', b: '2', 'd/': '', 'd/x': '2' } }],
  ['a copy onto a file reads the version that was compared', { a: '1', b: '2', c: '3' }, { a: '3', b: '1', c: '2' }, { a: '1', b: '2', c: '3' }, ['ack(a,a)', 'ack(b,b)', 'ack(c,c)'], { after: { a: '3', b: '1', c: '2' } }],
  ['optimizer: order', { a: '1', c: '3' }, { a: '1', b: '2' }, { d: '4' }, ['download(-,d)', 'upload(-,b)', 'remove(a,-)', 'ack(c,-)']],
];

const versions = (files) => Object.entries(files).map(([name, content]) => file(name, content));

describe('OX stand-in: syncfiles', () => {
  const ox = useServer();

  for (const [title, original, client, stored, answer, { after, rights } = {}] of rows) {
    it(title, async () => {
      if (rights) ox.client.enterShared(stored, rights);
      else fill(ox.server.files, stored);
      const files = ox.server.filesOf(rights ? 'ann' : 'demo');
      const before = files.tree();
      assert.deepEqual(await ox.client.syncfiles(versions(original), versions(client)), answer);
      assert.deepEqual(files.tree(), after ?? before);
    });
  }

  it('names conflict copies by the last dot and the device', async () => {
    fill(ox.server.files, { 'a.tar.gz': 's', '.env': 's', 'a.tar (PC).gz': 't' });
    const mine = [file('a.tar.gz', '1'), file('.env', '2')];
    assert.deepEqual((await ox.client.syncfiles([], mine, { device: 'PC' })).slice(0, 2), [
      'edit(a.tar.gz,a.tar (PC 1).gz)!',
      'edit(.env, (PC).env)!',
    ]);
  });

  it('cuts the answer silently after 501 actions', async () => {
    for (let index = 0; index < 600; index++) ox.server.files.write(`/${index}`, `${index}`);
    assert.equal((await ox.client.syncfiles([], [])).length, 501);
  });

  it('brings a deleted folder back empty, and then removes the known files', async () => {
    const known = versions(a1);
    assert.deepEqual(await ox.client.syncfiles(known, known, { path: '/x/y' }), ['remove(a,-)']);
    assert.deepEqual(ox.server.files.list('/x'), ['y']);
  });

  it('protects an excluded file only in requests that carry the pattern', async () => {
    const known = [file('a.log', '1')];
    const rest = { fileExclusions: [{ type: 'glob', path: '*', name: '*.LOG' }] };
    ox.server.files.write('/a.log', '1');
    assert.deepEqual(await ox.client.syncfiles(known, [], {}, rest), []);
    assert.deepEqual(await ox.client.syncfiles(known, known, {}, rest), ['DRV-0018q(-,a.log)']);
    assert.deepEqual(await ox.client.syncfiles(known, []), ['ack(a.log,-)']);
  });

  it('replaces the whole answer when a lock stops one step', async () => {
    const tree = { a: '1', b: '2' };
    fill(ox.server.files, tree);
    ox.server.files.lock('/a');
    const answer = await ox.client.syncfiles(versions(tree), []);
    assert.deepEqual(answer, ['IFO-0415(a,-)', 'download(-,a)']);
    assert.deepEqual(ox.server.files.tree(), a1);
  });

  for (const hasTrash of [true, false]) {
    it(`copies deleted content ${hasTrash ? 'from the' : 'without a'} trash`, async () => {
      ox.server.configure({ hasTrash });
      fill(ox.server.files, a1);
      await ox.client.syncfiles(versions(a1), []);
      assert.equal(ox.server.trash().length, hasTrash ? 1 : 0);
      assert.deepEqual(await ox.client.syncfiles([], [file('b', '1')]), ['ack(-,b)']);
    });
  }

  it('lets the server win for .drive-meta, and holds it back during uploads', async () => {
    const on = { driveMeta: undefined };
    const [{ newVersion: meta }] = await ox.client.actions('syncfiles', { ...on, path: '/' }, {});
    assert.deepEqual(await ox.client.syncfiles([meta], [], on), [
      'download(-,.drive-meta)',
      'DRV-0011(-,.drive-meta)',
    ]);
    assert.deepEqual(await ox.client.syncfiles([meta], [file('.drive-meta', 'x')], on), [
      'download(.drive-meta,.drive-meta)',
      'DRV-0013(.drive-meta,.drive-meta)',
    ]);
    assert.deepEqual(await ox.client.syncfiles([], versions(a1), on), ['upload(-,a)']);
  });

  it('refuses a malformed checksum', async () => {
    const body = { clientVersions: [{ name: 'a', checksum: 'A'.repeat(32) }] };
    assert.equal((await ox.client.drive('syncfiles', { path: '/' }, body)).code, 'DRV-0020');
  });
});
