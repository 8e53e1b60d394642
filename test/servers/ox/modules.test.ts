import assert from 'node:assert/strict';
import { promisify } from 'node:util';
import { fromBuffer } from 'yauzl';
import { file, fill, useServer } from './rawClient';

const future = 2 ** 50;

function form(json, content) {
  const data = new FormData();
  data.set('json', JSON.stringify(json));
  data.set('file', new Blob([content]), 'blob');
  return data;
}

describe('OX stand-in: files and folders', () => {
  const ox = useServer();
  const files = (action, params, body?) => ox.client.call('files', action, params, body);
  const idOf = (path) => ox.server.files.stat(path).id;

  it('saves through multipart, answers with HTML and checks the timestamp', async () => {
    const body = form({ folder_id: '31', filename: 'a' }, '1');
    const html = await (await ox.client.send('files', 'new', {}, body)).text();
    assert.match(html, /callback_new/);
    const created = JSON.parse(html.slice(html.indexOf('({') + 1, html.lastIndexOf('})') + 1));
    const params = { id: created.data, timestamp: created.timestamp, plainJson: true };
    assert.equal((await files('update', params, form({}, '2'))).data, created.data);
    assert.equal((await files('update', params, form({}, '3'))).code, 'IFO-1302');
    assert.deepEqual(ox.server.files.tree(), { blob: '2' }, 'named after the part');
    const tooLarge = form({}, Buffer.alloc(10 * 1024 ** 2 + 1));
    assert.equal((await files('update', params, tooLarge)).code, 'UPL-0005');
    ox.server.configure({ profile: 'api8' });
    assert.equal((await files('update', params, form({}, '3'))).data, created.data);
  });

  it('serves ranges and old versions, and makes one current again', async () => {
    ox.server.files.write('/a', 'first');
    ox.server.files.write('/a', 'second');
    const id = idOf('/a');
    const range = { range: 'bytes=2-' };
    const slice = await ox.client.send('files', 'document', { id, version: 1 }, undefined, range);
    assert.deepEqual([slice.status, await slice.text()], [206, 'rst']);
    await files('update', { id, timestamp: future }, { file: { version: '1' } });
    const { data } = await files('versions', { id, columns: '705,710' });
    assert.deepEqual(data.flat(), ['1', true, '2', false]);
  });

  it('shifts times unless asked for UTC', async () => {
    const modified = Date.UTC(2024, 6, 1);
    ox.server.files.write('/a', '1', { modified });
    const list = async (timezone?) =>
      (await files('all', { folder: 31, columns: 5, timezone })).data;
    assert.deepEqual([await list(), await list('UTC')].flat(2), [modified + 7_200_000, modified]);
  });

  it('reports a delete conflict in data, and alters a taken name', async () => {
    fill(ox.server.files, { a: '1', b: '2' });
    const id = idOf('/a');
    const reply = await files('delete', { timestamp: 1 }, [{ id, folder: '31' }]);
    assert.deepEqual([reply.error, reply.data], [undefined, [{ id, folder: '31' }]]);
    await files('update', { id, timestamp: future }, { filename: 'B' });
    assert.deepEqual(ox.server.files.list('/'), ['B (1)', 'b']);
  });

  it('changes the id on a move, and drops the shares', async () => {
    fill(ox.server.files, { a: '1', 'd/': '' });
    ox.server.files.share('/a', 'ann', 'viewer');
    const id = idOf('/a');
    const move = (ignoreWarnings) =>
      files('update', { id, timestamp: future, ignoreWarnings }, { folder_id: idOf('/d') });
    const { code, warnings } = await move(false);
    assert.deepEqual([code, warnings.code], ['FILE_STORAGE-0045', 'FILE_STORAGE-0077']);
    await move(true);
    assert.equal((await files('get', { id })).code, 'FILE_STORAGE-0026');
    assert.deepEqual(ox.server.files.grants('/d/a'), []);
  });

  it('keeps to the lock of another user', async () => {
    ox.client.enterShared({ a: '1' }, 'author');
    ox.server.filesOf('ann').lock('/Shared/a');
    const params = { id: ox.server.filesOf('ann').stat('/Shared/a').id, timestamp: future };
    assert.equal((await files('update', params, { filename: 'b' })).code, 'IFO-0415');
    assert.equal((await files('unlock', params)).code, 'IFO-0416');
  });

  it('searches names, not content', async () => {
    fill(ox.server.files, { 'd/tide.md': '1', 'x.txt': 'tide' });
    const find = async (pattern) => (await files('search', { columns: 702 }, { pattern })).data;
    assert.deepEqual([await find('IDE'), await find('ide*')], [[['tide.md']], []]);
  });

  it('zips hidden files too, up to the threshold', async () => {
    fill(ox.server.files, { '.DS_Store': '1', 'd/é': '22' });
    const ask = () => ox.client.send('files', 'zipfolder', { folder: 31, recursive: true });
    const zip = await promisify(fromBuffer)(Buffer.from(await (await ask()).arrayBuffer()));
    const names = [];
    await new Promise((resolve) =>
      zip.on('entry', (e) => names.push(e.fileName)).on('end', resolve),
    );
    assert.deepEqual(names, ['.DS_Store', 'd/é']);
    ox.server.configure({ limits: { zipThreshold: 2 } });
    assert.equal((await ask()).status, 500);
  });

  it('runs a batch in order, with an error for each entry', async () => {
    const mkdir = { module: 'folders', action: 'new', folder_id: 31, data: { title: 'd' } };
    const batch = [mkdir, mkdir, { module: 'quota', action: 'filestore' }];
    const replies = await ox.client.call('multiple', undefined, { continue: true }, batch);
    const outcomes = replies.map(({ code, data }) => code ?? data);
    assert.deepEqual(outcomes, [idOf('/d'), 'FLD-1014', { quota: -1, use: 0 }]);
    assert.equal(ox.server.requests.at(-1).calls.length, 3);
  });

  it('hides a failed folder delete in a success with a warning', async () => {
    const reply = await ox.client.call('folders', 'delete', {}, ['31']);
    assert.deepEqual([reply.data, reply.code], [['31'], 'FLD-0021']);
    assert.equal(reply.warnings.error_id, reply.error_id);
  });

  it('goes by name in the trash, and answers with what is left', async () => {
    fill(ox.server.files, { 'd/a': '1', b: '2' });
    for (const path of ['/d/a', '/d', '/b']) ox.server.files.remove(path);
    const { data } = await ox.client.drive('restoreFromTrash', {}, { files: ['a', 'unknown'] });
    assert.deepEqual([data.files[0].name, data.directories[0].origin], ['b', 'My files']);
    assert.equal(ox.server.files.readText('/d/a'), '1');
    await ox.client.drive('emptyTrash');
    assert.deepEqual((await ox.client.drive('trashContents')).data, {});
  });

  it('shows what others share below folders 10 and 15', async () => {
    ox.client.enterShared({}, 'viewer');
    ox.server.filesOf('bob').write('/private/a', '1');
    ox.server.filesOf('bob').share('/private/a', 'design', 'viewer');
    fill(ox.server.publicFiles, { 'Open/': '', 'Closed/': '' });
    ox.server.publicFiles.share('/Open', 'all', 'viewer');
    const names = async (parent) =>
      (await ox.client.drive('subfolders', { parent })).data.map(({ name }) => name);
    assert.deepEqual([await names(10), await names(15)], [['Ann Archer'], ['Open']]);
    assert.deepEqual((await files('all', { folder: 10, columns: '20,702' })).data, [['10', 'a']]);
    assert.equal((await ox.client.upload('x', '1', { root: 10 })).code, 'IFO-1700');
  });
});

describe('OX stand-in: sharing', () => {
  const ox = useServer();
  const target = { path: '/', ...file('a', 'secret') };
  beforeEach(() => ox.server.files.write('/a', 'secret'));

  it('publishes on getLink, and refuses without the password, when expired or removed', async () => {
    const { url } = (await ox.client.drive('getLink', {}, target)).data;
    const open = (password?) =>
      fetch(url, { headers: password ? { authorization: `Basic ${btoa(`x:${password}`)}` } : {} });
    assert.equal(await (await open()).text(), 'secret');
    const protection = { password: 'p:w', expiry_date: ox.server.now() + 600_000 };
    await ox.client.drive('updateLink', {}, { ...target, ...protection });
    assert.deepEqual([(await open()).status, (await open('p:w')).status], [401, 200]);
    ox.server.advanceClock(600_000);
    assert.equal((await open('p:w')).status, 404);
    await ox.client.drive('updateLink', {}, { ...target, password: null, expiry_date: null });
    assert.equal((await open()).status, 200);
    await ox.client.drive('deleteLink', {}, target);
    assert.equal((await open()).status, 404);
  });

  it('needs the current checksum or timestamp', async () => {
    const stale = { ...target, ...file('a', 'old') };
    assert.equal((await ox.client.drive('getLink', {}, stale)).code, 'DRV-0007');
    const item = { module: 'infostore', folder: '31', item: ox.server.files.stat('/a').id };
    const { timestamp } = await ox.client.call('share/management', 'getLink', {}, item);
    const change = { ...item, expiry_date: Date.UTC(2099, 0, 1, 1) };
    const update = () => ox.client.call('share/management', 'updateLink', { timestamp }, change);
    await update();
    assert.equal(ox.server.files.grants('/a')[0].expiry, Date.UTC(2099, 0, 1));
    assert.equal((await update()).code, 'SHR-0006');
  });

  it('replaces the permission list, and mails those who are new', async () => {
    ox.server.files.share('/a', 'ann', 'viewer');
    const [{ entity }] = (await ox.client.drive('autocomplete', { query: 'bo' })).data;
    const guest = { type: 'guest', email_address: 'g@example.com', bits: 1 };
    const change = { object_permissions: [{ entity, group: false, bits: 2 }, guest] };
    await ox.client.drive('updateFile', target, { file: change, notification: { message: 'Hi' } });
    const names = ox.server.files.grants('/a').map(({ name }) => name);
    assert.deepEqual(names, ['bob', 'g@example.com']);
    const mails = ox.server.outbox.map(({ to, message }) => `${to} ${message}`);
    assert.deepEqual(mails, ['bob@example.com Hi', 'g@example.com Hi']);
  });

  it('changes a directory checksum by sharing, if metadata is on', async () => {
    const on = { driveMeta: true, path: '/' };
    const { checksum } = (await ox.client.drive('directoryMetadata', on)).data;
    assert.equal((await ox.client.drive('getLink', on, { path: '/', checksum })).data.is_new, true);
    assert.equal((await ox.client.drive('getFolder', { ...on, checksum })).code, 'DRV-0010');
  });
});
