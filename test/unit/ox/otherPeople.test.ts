import assert from 'node:assert/strict';
import { WITH_APP_PASSWORD } from '../../contract/oxBackend';
import { until } from '../../contract/scratch';
import { save, textOf, useOx } from './setup';

const variants = {
  '8': {},
  'application password': WITH_APP_PASSWORD,
  '7.10': { profile: 'api8' as const },
  '2017': { profile: '2017' as const },
  'without drive': { capabilities: ['infostore', 'share_links', 'invite_guests'] },
};

for (const [name, options] of Object.entries(variants)) {
  describe(`OX with other people: ${name}`, () => {
    const { start } = useOx();

    if (options !== WITH_APP_PASSWORD)
      it('lists and reads in a folder whose name sync cannot hold', async () => {
        const { server, open } = await start(options);
        server.files.write('/p/Acme Inc./deep/a.txt', 'one');
        assert.equal(await textOf(await open(), '/p/Acme Inc./deep/a.txt'), 'one');
        const drive = await open();
        const namesIn = async (path: string) => (await drive.list(path)).map(({ name }) => name);
        assert.deepEqual(
          [await namesIn('/p'), await namesIn('/p/Acme Inc.')],
          [['Acme Inc.'], ['deep']],
        );
      });

    it('browses shared and public folders with their rights, until a share ends', async () => {
      const { server, open } = await start(options);
      const ann = server.filesOf('ann');
      ann.write('/Private/Plans/a.txt', 'one');
      ann.share('/Private/Plans', 'demo', 'viewer');
      ann.write('/single.txt', 'one');
      ann.share('/single.txt', 'demo', 2);
      server.publicFiles.mkdir('/Team');
      server.publicFiles.share('/Team', 'demo', 'author');
      const drive = await open();

      const plans = '/:shared/Ann Archer/Private/Plans';
      const [file] = await drive.list(plans);
      assert.deepEqual(file.rights, { write: false, remove: false, share: false });
      assert.equal(await textOf(drive, `${plans}/a.txt`), 'one');
      await assert.rejects(save(drive, `${plans}/a.txt`, 'two', file.revision), {
        kind: 'denied',
      });
      await save(drive, '/:public/Team/b.txt', 'two');
      assert.deepEqual(await drive.search('/:public/Team', 'b.t'), ['/:public/Team/b.txt']);

      const single = (await drive.list('/:shared')).find(({ kind }) => kind === 'file');
      assert.equal(single.rights.write, true);
      const saved = await save(drive, '/:shared/single.txt', 'two', single.revision);
      await save(drive, '/:shared/single.txt', 'six', saved.revision);
      assert.equal(ann.readText('/single.txt'), 'six');

      const shares = await drive.shares.withMe();
      assert.deepEqual(
        shares.map(({ path, role, owner }) => [path, role, /ann/i.test(owner)]),
        [
          [plans, 'viewer', true],
          ['/:shared/single.txt', 'reviewer', true],
        ],
      );
      ann.share('/Private/Plans', 'demo', 0);
      await assert.rejects(drive.list(plans), { kind: 'notFound' });
    });

    it("shows someone else's lock and its holder, and refuses the save", async () => {
      const { server, open } = await start(options);
      server.files.write('/a.txt', 'one');
      server.files.lock('/a.txt', 'ann');
      const drive = await open();
      const [{ lock, revision }] = await drive.list('/');
      assert.ok(!lock.mine && /ann/i.test(lock.by));
      await assert.rejects(save(drive, '/a.txt', 'two', revision), { kind: 'locked' });
    });

    it('mails only when asked, reaches subfolders, and marks what is shared', async () => {
      const { server, open } = await start(options);
      server.files.write('/a/b/c.txt', 'one');
      const drive = await open();
      const [ann] = await drive.people.suggest('ann');
      await drive.people.grant('/a', [ann], 'viewer', { subfolders: true });
      assert.deepEqual([server.outbox, server.files.grants('/a/b').length], [[], 1]);
      await drive.people.grant('/a/b/c.txt', [ann], 'viewer', { notify: { message: 'First' } });
      await drive.people.notify('/a', ann, 'Second');
      await drive.links.put('/a/b/c.txt', { expires: Date.UTC(2100, 0, 1, 12) });
      await drive.links.send('/a/b/c.txt', ['guest@example.com'], 'Third');
      assert.deepEqual(
        server.outbox.map(({ message }) => message),
        ['First', 'Second', 'Third'],
      );

      assert.equal((await drive.links.find('/a/b/c.txt')).expires, Date.UTC(2100, 0, 1, 12));
      assert.deepEqual(
        [(await drive.list('/'))[0].shared, (await drive.list('/a/b'))[0].shared],
        [true, true],
      );
      const paths = (await drive.shares.byMe()).map(
        ({ path, grants }) => `${path} ${grants.length}`,
      );
      assert.deepEqual(paths.sort(), ['/a 1', '/a/b 1', '/a/b/c.txt 1']);
      const owner = (await drive.people.list('/a')).find(({ role }) => role === 'owner');
      await assert.rejects(drive.people.revoke('/a', owner.person), { kind: 'denied' });
    });

    it('changes one person in subfolders, and leaves their other entries alone', async () => {
      const { server, open } = await start(options);
      server.files.mkdir('/a/b/c');
      server.files.share('/a/b', 'bob', 'viewer');
      server.files.share('/a', 'cleo', 'viewer');
      const everyone = () =>
        ['/a', '/a/b', '/a/b/c'].map((path) =>
          server.files
            .grants(path)
            .map(({ name }) => name)
            .sort(),
        );
      const before = everyone();
      const drive = await open();
      const [ann] = await drive.people.suggest('ann');
      await drive.people.grant('/a', [ann], 'author', { subfolders: true, notify: {} });
      assert.deepEqual(
        everyone(),
        before.map((names) => ['ann', ...names]),
      );
      await drive.people.revoke('/a', ann, { subfolders: true });
      assert.deepEqual([everyone(), server.outbox.length], [before, 1]);
    });

    it('reports the quota, a full drive, and what is in the trash', async () => {
      const { server, open } = await start(options);
      server.files.write('/docs/a.txt', 'x'.repeat(60), { modified: 1e12 });
      server.setQuota({ storage: 100 });
      const drive = await open();
      assert.deepEqual((await drive.quota.get()).storage, { used: 60, limit: 100 });
      await assert.rejects(save(drive, '/b.txt', 'x'.repeat(60)), { kind: 'quota' });

      server.files.remove('/docs/a.txt');
      const [item] = await drive.trash.list();
      assert.ok(Math.abs(item.deleted - server.now()) < 600_000);
      if (name !== '2017') assert.match(item.origin, /docs$/);
      server.files.remove('/docs');
      await drive.trash.empty();
      assert.deepEqual(server.trash(), []);
    });

    it('hears of a change in a shared folder', async () => {
      const { server, open } = await start(options);
      const ann = server.filesOf('ann');
      ann.mkdir('/Plans');
      ann.share('/Plans', 'demo', 'viewer');
      let events = 0;
      (await open({ network: { timeScale: 0.05 } })).changes.watch(
        '/:shared/Ann Archer/Plans',
        () => events++,
      );
      await until(() => events === 1);
      ann.write('/Plans/a.txt', 'one');
      await until(() => events > 1);
    });
  });
}
