import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { RawClient, brief, directory, file, fill, md5, until, useServer } from './rawClient';

const large = Buffer.alloc(200_000, 'large');
const root = directory('/');
const outcome = ({ code, data }) =>
  code ?? (data.actions ?? data).map((action) => brief(action).replace(/\d{13}/g, 'T')).join(' ');

describe('OX stand-in: where 8.19 surprises a sync client', () => {
  const ox = useServer();
  const ann = () => ox.server.filesOf('ann');
  const syncfiles = async (originalVersions, clientVersions) =>
    outcome(
      await ox.client.drive('syncfiles', { path: '/' }, { originalVersions, clientVersions }),
    );
  const syncfolders = async (originalVersions, clientVersions) =>
    outcome(await ox.client.drive('syncfolders', {}, { originalVersions, clientVersions }));
  const chunk = async (from, to?) =>
    outcome(
      await ox.client.upload(
        'a',
        large,
        { checksum: md5('1'), offset: from },
        large.subarray(from, to),
      ),
    );

  it('sets noChunks for a reviewer, and keeps a first chunk as the whole file', async () => {
    ox.client.enterShared({ a: '1' }, 'reviewer');
    const body = { originalVersions: [file('a', '1')], clientVersions: [file('a', large)] };
    assert.equal((await ox.client.actions('syncfiles', { path: '/' }, body))[0].noChunks, true);
    assert.equal(await chunk(0, 1000), 'IFO-0445');
    assert.equal(ann().read('/Shared/a').length, 1000);
  });

  it('destroys the file instead if that user may delete', async () => {
    ox.client.enterShared({ a: '1' }, 33025 | (2 << 21));
    assert.equal(await chunk(0, 1000), 'DRV-0009');
    assert.deepEqual(
      [ann().list('/Shared'), ox.server.trash(), ox.server.trash('ann')],
      [[], [], []],
    );
  });

  it('lets parallel uploads race for /.drive, and again once a day has cleared it', async () => {
    ox.server.configure({ temporaryFolderMs: 200 });
    const race = async () => {
      fill(ox.server.files, { a: '1', b: '1', c: '1' });
      const replies = ['a', 'b', 'c'].map((name) =>
        ox.client.upload(name, name, { checksum: md5('1') }),
      );
      return (await Promise.all(replies)).map((reply) => outcome(reply).split('(')[0]).sort();
    };
    assert.deepEqual(await race(), ['FLD-0038', 'FLD-1014q', 'ack']);
    assert.deepEqual(await race(), ['ack', 'ack', 'ack']);
    ox.server.advanceClock(86_500_000);
    await ox.client.login();
    const known = [{ path: '/', checksum: directory('/', { a: 'a', b: 'b', c: 'c' }).checksum }];
    await syncfolders(known, known);
    assert.deepEqual(await race(), ['FLD-0038', 'FLD-1014q', 'ack']);
  });

  it('shows /.drive from a higher root, and drops all parts on a quota error', async () => {
    const params = { root: ox.server.files.mkdir('/x') };
    await ox.client.upload('a', large, params, large.subarray(0, 1000));
    assert.equal(await syncfolders([root], [root]), 'sync(/x,-) sync(/x/.drive,-)');
    assert.deepEqual(ox.server.files.list('/x/.drive'), [`.${md5(large)}.drivepart`]);
    ox.server.setQuota({ storage: 1001 });
    await ox.client.upload('b', 'too much', params);
    assert.equal(ox.server.files.exists('/x/.drive'), false);
  });

  it('needs twice the room for an update', async () => {
    ox.server.files.write('/a', '1');
    ox.server.setQuota({ storage: large.length * 1.5 });
    assert.match(await chunk(0), /DRV-0016q/);
  });

  describe('a locked file', () => {
    const edit = () => syncfiles([file('a', '1')], [file('a', large)]);
    beforeEach(() => {
      ox.server.files.write('/a', '1');
      ox.server.files.lock('/a');
    });

    it('fails the whole folder once its new content is known', async () => {
      assert.equal(await chunk(0), 'IFO-0415(a,a) edit(a,a T)! download(-,a)');
      assert.equal(await edit(), 'IFO-0415');
    });

    it('leaves a copy in the trash for each attempt in chunks', async () => {
      await chunk(0, 1000);
      assert.match(await chunk(1000), /^IFO-0415\(/);
      assert.equal(await edit(), 'upload(a,a)');
      assert.equal(await chunk(large.length), 'DRV-0009');
      assert.deepEqual(Object.values(ox.server.trashFiles().checksums()), [md5(large)]);
    });

    it('takes a rename back without an acknowledgement', async () => {
      assert.equal(await syncfiles([file('a', '1')], [file('b', '1')]), 'IFO-0415(a,b) edit(b,a)!');
    });
  });

  it("fails the request for a change of case in someone else's folder", async () => {
    ox.client.enterShared({ 'd/': '' }, 'author');
    assert.equal(await syncfolders([root, directory('/d')], [root, directory('/D')]), 'FLD-0010');
  });

  it('refuses late to delete a folder with an invisible subfolder', async () => {
    ox.client.enterShared({ 'a/': '', 'b/hidden/': '' }, 'admin');
    ann().share('/Shared/b/hidden', 'demo', 0);
    const [a, b] = [directory('/a'), directory('/b')];
    assert.equal(await syncfolders([root, a, b], [root, a]), 'sync(/b,-) FLD-0029(-,/b)');
    assert.equal(await syncfolders([root, a, b], [root]), 'FLD-0029');
  });

  it('fails for good on a conflict whose copy would have too long a name', async () => {
    const name = 'n'.repeat(255);
    fill(ox.server.files, { [name]: 'theirs', known: 'mine' });
    assert.match(await syncfiles([], [file(name, 'mine')]), /ack\(-,n+ \(1\)\)$/);
    assert.equal(await syncfiles([], [file(name, 'mine')]), 'DRV-0003');
  });

  it('shows one of two Unicode twins, and counts the other into the checksum', async () => {
    fill(ox.server.files, { 'e\u0301': 'first', é: 'second' });
    assert.equal(await syncfiles([], []), 'download(-,é)');
    const { data } = await ox.client.drive('directoryMetadata', { path: '/' });
    assert.equal(data.checksum, directory('/', { é: 'first' }).checksum);
  });

  it('heals a stale checksum with resets at rounds 4 and 7', async () => {
    ox.server.files.spoilChecksum('/');
    const answers = [];
    for (let round = 1; round <= 8; round++) {
      answers.push(await syncfolders([root], [root]));
      await syncfiles([], []);
    }
    const [plain, reset] = ['sync(/,-)', 'sync(/,-) reset'];
    assert.deepEqual(answers, [plain, plain, plain, reset, plain, plain, reset, '']);
  });

  it('keeps the cached checksum when a new subfolder hides a file', async () => {
    ox.server.files.write('/a', '1');
    const known = [directory('/', { a: '1' })];
    assert.equal(await syncfolders(known, known), '');
    ox.server.files.mkdir('/a');
    assert.deepEqual(
      [await syncfolders(known, known), await syncfiles([], [])],
      ['sync(/a,-)', ''],
    );
  });

  it('spreads a wrong copy to whoever asks for its checksum', async () => {
    fill(ox.server.files, { a: 'old', b: 'new' });
    await syncfiles([file('a', 'old'), file('b', 'new')], [file('a', 'new'), file('c', 'old')]);
    assert.deepEqual(await ox.client.syncfiles([], [file('x', 'old')], { path: '/d' }), [
      'ack(-,x)',
    ]);
    assert.equal(ox.server.files.readText('/d/x'), 'new');
  });

  it("gives a moved folder its new parent's permissions", async () => {
    fill(ox.server.files, { 'a/sub/': '', 'b/': '' });
    ox.server.files.share('/a', 'ann', 'viewer');
    ox.server.files.share('/b', 'bob', 'viewer');
    const [a, b] = ['/a', '/b'].map((path) => ox.server.files.stat(path).id);
    const { code, warnings } = await ox.client.call(
      'folders',
      'update',
      { id: a },
      { folder_id: b },
    );
    assert.deepEqual([code, warnings.code], ['FLD-1038', 'FLD-1046']);
    await ox.client.drive('moveFolder', { ...directory('/a'), newPath: '/b/a' });
    assert.deepEqual(
      ox.server.files.grants('/b/a/sub').map(({ name }) => name),
      ['bob'],
    );
  });

  it('takes along a file that is acknowledged during the deletion of its folder', async () => {
    ox.server.files.mkdir('/d');
    let uploaded;
    const duringFolderDeletion = async (path) =>
      (uploaded = outcome(await ox.client.upload('late', '1', { path })));
    ox.server.configure({ duringFolderDeletion });
    assert.equal(await syncfolders([root, directory('/d')], [root]), 'ack(/d,-)');
    assert.deepEqual(
      [uploaded, ox.server.trashFiles().tree()],
      ['ack(-,late)', { 'd/': '', 'd/late': '1' }],
    );
  });

  it('stops at a root that is trashed or gone', async () => {
    ox.client.defaults.root = ox.server.files.mkdir('/d');
    ox.server.files.remove('/d');
    assert.equal(await syncfolders([], []), 'DRV-0046(-,-) stop');
    ox.server.trashFiles().remove('/d');
    assert.equal(await syncfiles([], []), 'DRV-0044(-,-) stop');
  });

  it('creates nothing through syncfolder, and a trimmed folder through syncfiles', async () => {
    assert.equal(
      (await ox.client.drive('syncfolder', {}, { clientVersion: directory('/a') })).code,
      'DRV-0002',
    );
    await ox.client.syncfiles([], [], { path: '/ a' });
    assert.deepEqual(ox.server.files.list('/'), ['a']);
  });

  it('runs three syncfolders of a user at once, and no fourth', async () => {
    ox.server.configure({ syncTimeMs: 200 });
    const answers = await Promise.all([1, 2, 3, 4].map(() => syncfolders([root], [root])));
    assert.deepEqual(answers.sort(), ['', '', '', 'DRV-0023']);
  });
});

describe('OX stand-in: Comet', () => {
  const ox = useServer({ listenHoldMs: 100 });
  const listen = async () => (await ox.client.actions('listen', { timeout: 1 })).length;
  const change = async () => {
    ox.server.files.write('/a', '1');
    await sleep(10);
  };

  it('ignores the timeout, and loses changes before the first call and after an empty answer', async () => {
    await change();
    const start = Date.now();
    assert.equal(await listen(), 0);
    assert.ok(Date.now() - start >= 95);
    await change();
    assert.equal(await listen(), 0);
  });

  it('keeps a change after an event, and loses one after a hang-up', async () => {
    ox.server.configure({ listenHoldMs: 60_000 });
    const heard = listen();
    await until(() => ox.server.waitingListeners() === 1);
    await change();
    assert.equal(await heard, 1);
    await change();
    assert.equal(await listen(), 1);

    const { session, cookie } = ox.client;
    const hangUp = new AbortController();
    const url = `${ox.server.apiUrl}/drive?action=listen&root=31&session=${session}`;
    fetch(url, { headers: { cookie }, signal: hangUp.signal }).catch(() => undefined);
    await until(() => ox.server.waitingListeners() === 1);
    hangUp.abort();
    await until(() => ox.server.waitingListeners() === 0);
    await change();
    ox.server.configure({ listenHoldMs: 50 });
    assert.equal(await listen(), 0);
  });
});

describe('OX stand-in: where 8.19 surprises an editor', () => {
  const ox = useServer({ standardFolders: true });
  const create = (filename, content, rest = {}) =>
    ox.client.call(
      'files',
      'new',
      { extendedResponse: true },
      { folder_id: 31, filename, content, ...rest },
    );

  it('keeps the folders module from the Drive template', async () => {
    ox.server.configure({ appPasswords: [{ password: 'p' }] });
    await ox.client.login({ password: 'p' });
    const code = async (action, params, body?) =>
      (await ox.client.call('folders', action, { columns: 1, ...params }, body)).code;
    assert.equal(await code('new', { folder_id: 31 }, { title: 'd' }), 'RA-0002');
    assert.equal(await code('path', { id: 31 }), 'FLD-0003');
    assert.equal((await ox.client.drive('subfolders', { parent: 31 })).data.length, 4);
  });

  it('translates standard folders in folders, and only annotates them in drive', async () => {
    ox.server.configure({ language: 'de_DE' });
    const { data: titles } = await ox.client.call('folders', 'list', { parent: 31, columns: 300 });
    assert.deepEqual(titles.flat().sort(), ['Bilder', 'Dokumente', 'Musik', 'Videos']);
    const { data } = await ox.client.drive('subfolders', { parent: 31 });
    assert.equal(data.find(({ name }) => name === 'Music').localized_name, 'Musik');
    const body = { originalVersion: directory('/Music'), clientVersion: directory('/Music') };
    assert.equal(
      (await ox.client.drive('syncfolder', {}, body)).data.localizedPathToRoot,
      '/Meine Dateien',
    );
    assert.equal(
      (
        await ox.client.drive(
          'syncfolders',
          {},
          { originalVersions: [directory('/Music')], clientVersions: [directory('/music')] },
        )
      ).code,
      'FLD-0011',
    );
  });

  it("leads to a share through its owner's home, which cannot be read", async () => {
    ox.client.enterShared({}, 'viewer');
    const [home] = (await ox.client.drive('subfolders', { parent: 10 })).data;
    assert.deepEqual([home.name, home.own_rights], ['Ann Archer', 1]);
    assert.equal(
      (await ox.client.call('files', 'all', { folder: home.id, columns: 1 })).code,
      'IFO-0400',
    );
  });

  it('applies a folder update whose mail fails, and reports a failure', async () => {
    const id = ox.server.files.mkdir('/d');
    const permissions = [
      { entity: 3, group: false, bits: 403710016 },
      { type: 'guest', email_address: 'bounce@example.com', bits: 257 },
    ];
    const reply = await ox.client.call(
      'folders',
      'update',
      { id },
      { folder: { permissions }, notification: {} },
    );
    assert.deepEqual(
      [reply.data, reply.code, reply.warnings.code],
      [id, 'FLD-1038', 'SHR_NOT-0001'],
    );
    assert.equal(ox.server.files.grants('/d').length, 1);
  });

  it('stores the content field as UTF-8', async () => {
    const { data } = await create('a.txt', '\ufeff\r\n\0\ud800');
    assert.equal(data.file.file_mimetype, 'application/octet-stream');
    assert.equal((await create('a.txt', null)).data.save_action, 'rename');
    assert.deepEqual(
      ['/a.txt', '/a (1).txt'].map((path) => ox.server.files.readText(path)),
      ['\ufeff\r\n\0?', 'null'],
    );
    assert.equal((await ox.client.call('files', 'new', {}, Buffer.from([0xff]))).code, 'SVL-0029');
  });

  it('checks a name that is sent unchanged, and keeps meta with one version', async () => {
    ox.server.files.write('/a:b', '1');
    const params = {
      id: ox.server.files.stat('/a:b').id,
      timestamp: 2 ** 50,
      extendedResponse: true,
    };
    const update = (changes) => ox.client.call('files', 'update', params, changes);
    assert.equal((await update({ filename: 'a:b', content: '2' })).code, 'FILE_STORAGE-0065');
    assert.deepEqual((await update({ meta: { mode: 1 } })).data.meta, { mode: 1 });
    assert.deepEqual((await update({ content: '2' })).data.meta, {});
  });

  it('refuses a very long URL', async () => {
    assert.equal(
      (await ox.client.send('drive', 'directoryMetadata', { path: '日'.repeat(960) })).status,
      400,
    );
  });

  it('gives a login back by its cookies, and allows a user 100', async () => {
    const again = await ox.client.call('login', 'autologin', {
      session: undefined,
      client: 'test',
    });
    assert.equal(again.session, ox.client.session);
    for (let count = 1; count < 100; count++) await new RawClient(ox.server).login();
    assert.equal((await ox.client.login()).code, 'SES-0007');
  });
});
