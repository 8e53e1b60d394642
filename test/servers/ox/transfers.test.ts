import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { RawClient, brief, file, md5, until, useServer } from './rawClient';

const large = randomBytes(3_000_000);
const briefly = ({ data }) => data.map((action) => brief(action).replace(/\d{13}/g, 'T'));

describe('OX stand-in: transfers', () => {
  const ox = useServer();
  const download = (params) =>
    ox.client.send('drive', 'download', { ...ox.client.defaults, path: '/', ...params });

  it('resumes by checksum, whatever the name', async () => {
    const { client, server } = ox;
    assert.deepEqual((await client.upload('a', large, {}, large.subarray(0, 1_500_000))).data, []);
    assert.equal((await client.upload('b', large)).code, 'DRV-0005');
    const body = { clientVersions: [file('b', large)] };
    const [{ offset }] = await client.actions('syncfiles', { path: '/' }, body);
    assert.equal(offset, 1_500_000);
    const reply = await client.upload('b', large, { offset }, large.subarray(offset));
    assert.deepEqual(briefly(reply), ['ack(-,b)']);
    assert.equal(md5(server.files.read('/b')), md5(large));

    const slice = await download({ ...file('b', large), offset: 1_000_000, length: 1_000_000 });
    assert.equal(slice.headers.get('content-length'), null);
    assert.ok(Buffer.from(await slice.arrayBuffer()).equals(large.subarray(1_000_000, 2_000_000)));
    const listing = await client.call('files', 'all', {
      folder: server.files.rootId,
      columns: 708,
    });
    assert.deepEqual(listing.data, [[md5(large)]]);
  });

  it('discards wrong bytes, and takes no chunks of a small file', async () => {
    assert.equal((await ox.client.upload('a', 'good', {}, 'evil')).code, 'DRV-0009');
    assert.equal((await ox.client.upload('a', 'good', {}, 'go')).code, 'DRV-0009');
    assert.deepEqual(ox.server.files.tree(), {});
  });

  it('stores a stale or repeated upload as a copy', async () => {
    ox.server.files.write('/a.txt', 'theirs');
    const stale = await ox.client.upload('a.txt', 'mine', { checksum: md5('old'), device: 'PC' });
    assert.deepEqual(briefly(stale), ['edit(a.txt,a (PC T).txt)']);
    assert.deepEqual(briefly(await ox.client.upload('a.txt', 'x')), ['edit(a.txt,a (1).txt)']);
    assert.equal(ox.server.files.readText('/a.txt'), 'theirs');
  });

  it('answers a full quota and a lock with an edit that has the old checksum', async () => {
    const update = () => ox.client.upload('a', 'new', { checksum: md5('old') });
    ox.server.files.write('/a', 'old');
    ox.server.setQuota({ storage: 4 });
    assert.deepEqual(briefly(await ox.client.upload('b', 'new')), ['DRV-0016q(-,b)']);
    const full = await update();
    assert.deepEqual(briefly(full), ['edit(a,a T)!', 'DRV-0016q(a,a T)', 'download(-,a)']);
    assert.equal(full.data[0].newVersion.checksum, md5('old'));
    ox.server.setQuota({});
    ox.server.files.lock('/a');
    assert.deepEqual(briefly(await update()), ['IFO-0415(a,a)', 'edit(a,a T)!', 'download(-,a)']);
  });

  it('fails a download with a status', async () => {
    ox.server.files.write('/a', '1');
    const asked = [file('a', '2'), file('A', '1'), { ...file('a', '1'), offset: 2 }, { name: 'a' }];
    const statuses = await Promise.all(asked.map(async (each) => (await download(each)).status));
    assert.deepEqual(statuses, [404, 404, 416, 400]);
  });

  it('tells an expired session by an HTML 403, or by JSON that looks like content', async () => {
    ox.server.expireSessions();
    assert.equal((await ox.client.send('files', 'document', { id: '1/1' })).status, 403);
    const accept = { accept: 'application/json' };
    const reply = await ox.client.call('files', 'document', { id: '1/1' }, undefined, accept);
    assert.equal(reply.code, 'SES-0203');
  });
});

describe('OX stand-in: listen', () => {
  const ox = useServer();

  it('keeps one event between calls on 7.10', async () => {
    ox.server.configure({ profile: 'api8' });
    ox.server.files.write('/a', '1');
    assert.deepEqual(await ox.client.actions('listen', { timeout: 20 }), []);
    ox.server.files.write('/a', '2');
    ox.server.files.write('/b', '2');
    assert.deepEqual(await ox.client.actions('listen', {}), [{ action: 'sync', root: '31' }]);
  });

  it('does not echo a push token, and names the folder in separate mode', async () => {
    const other = new RawClient(ox.server);
    await other.login();
    ox.server.files.mkdir('/d');
    const heard = ox.client.actions('listen', { mode: 'separate', pushToken: 'me' });
    await until(() => ox.server.waitingListeners() === 1);
    await ox.client.upload('own', '1');
    await other.upload('theirs', '2', { path: '/d' });
    assert.deepEqual((await heard).map(brief), ['sync(/d,-)']);
  });

  it('listens to several roots', async () => {
    ox.client.enterShared({}, 'viewer');
    const heard = ox.client.actions('listen', {}, { root: ['31', '10', '15'] });
    await until(() => ox.server.waitingListeners() === 1);
    ox.server.filesOf('ann').write('/Shared/a', '1');
    assert.deepEqual(await heard, [{ action: 'sync', root: '10' }]);
  });
});
