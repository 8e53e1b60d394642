import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import type { OxServer } from '../../../src/demo/types';
import type { Drive } from '../../../src/drive/drive';
import type { WantedFile } from '../../../src/drive/parts';
import { joinPath, lineageOf, parentOf } from '../../../src/drive/paths';
import { planArchives } from '../../../src/services/ox/archivePlan';
import { until } from '../../contract/scratch';
import { save, textOf, useOx } from './setup';

describe('OX request counts', () => {
  const { start } = useOx();

  for (const profile of ['8', 'api8', '2017'] as const) {
    it(`${profile}: a deep folder takes two, then a list one, a read one, a save two`, async () => {
      const { server, open, requestsOf } = await start({ profile });
      server.files.write('/a/b/c/d/e/f.txt', 'one');
      const drive = await open();
      const count = async (work: () => Promise<unknown>) => (await requestsOf(work)).length;
      assert.equal(await count(() => drive.list('/a/b/c/d/e')), 2);
      assert.equal(await count(() => drive.list('/a/b/c')), 1);
      const [{ revision }] = await drive.list('/a/b/c/d/e');
      assert.equal(await count(() => textOf(drive, '/a/b/c/d/e/f.txt', revision)), 1);
      assert.equal(await count(() => save(drive, '/a/b/c/d/e/f.txt', 'two', revision)), 2);
      assert.equal(await count(() => save(drive, '/a/b/new.txt', 'x')), 2);
    });
  }

  it('walks 420 folders in a few requests, and changes nothing', async () => {
    const { server, open, requestsOf } = await start();
    for (let index = 0; index < 400; index++) server.files.write(`/${index % 20}/${index}/f`, 'x');
    const drive = await open();
    const before = server.files.tree();
    async function walk(path: string): Promise<number> {
      const entries = await drive.list(path);
      const counts = entries.map(({ kind, name }) =>
        kind === 'file' ? 1 : walk(joinPath(path, name)),
      );
      return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
    }
    const requests = await requestsOf(async () => assert.equal(await walk('/'), 400));
    assert.ok(requests.length <= 10, `${requests.length} requests`);
    assert.deepEqual(server.files.tree(), before);
  });

  it('lists 5,000 files whole in one request', async () => {
    const { server, open, requestsOf } = await start();
    for (let index = 0; index < 5000; index++) server.files.write(`/${index}.txt`, 'x');
    const drive = await open();
    const requests = await requestsOf(async () =>
      assert.equal((await drive.list('/')).length, 5000),
    );
    assert.deepEqual(requests, ['multiple']);
  });

  it('serves all watchers with one listener, which names the folder and outlives the session', async () => {
    const { server, open } = await start();
    server.files.mkdir('/a');
    const drive = await open();
    const [all, other] = [[], []];
    drive.changes.watch('/', (event) => all.push(event));
    drive.changes.watch('/other', (event) => other.push(event));
    await until(() => server.waitingListeners() === 1 && all.length === 1);
    server.files.write('/a/f.txt', 'x');
    await until(() => all.length === 2);
    assert.deepEqual([all[1], other.length], [{ folders: ['/a'], own: false }, 1]);

    server.expireSessions();
    await drive.list('/');
    await until(() => other.length === 2);
    server.files.write('/a/g.txt', 'x');
    await until(() => all.at(-1).folders);
  });

  it('falls back to a timer where the server cannot push', async () => {
    const { server, open } = await start({ longPolling: false });
    let events = 0;
    (await open({ network: { timeScale: 0.05 } })).changes.watch('/', () => events++);
    await until(() => events >= 3);
    assert.equal(server.requests.filter(({ action }) => action === 'listen').length, 1);
  });

  describe('bulk read', () => {
    function fill(server: OxServer, count: number, folderOf: (index: number) => string) {
      return Array.from({ length: count }, (_, index): WantedFile => {
        const text = `file ${index} `.repeat(1 + (index % 500));
        const path = `${folderOf(index)}/${index}.txt`;
        server.files.write(path, text);
        return { path, size: text.length, hash: createHash('md5').update(text).digest('hex') };
      });
    }

    function knownOf(files: readonly Omit<WantedFile, 'hash'>[]) {
      const known = new Map<string, { bytes: number }>();
      for (const { path, size } of files) {
        for (const folder of lineageOf(parentOf(path)))
          known.set(folder, known.get(folder) ?? { bytes: 0 });
        known.get(parentOf(path)).bytes += size;
      }
      return known;
    }

    async function countRead(drive: Drive, wanted: WantedFile[], known = knownOf(wanted)) {
      const hashes = new Set();
      for await (const { hash } of drive.bulkRead.read(wanted, known)) hashes.add(hash);
      return wanted.filter(({ hash }) => hashes.has(hash)).length;
    }

    it('fetches 2,000 files in 300 folders as one archive for each top folder', async () => {
      const { server, open, requestsOf } = await start();
      const wanted = fill(server, 2000, (index) => `/${index % 15}/${index % 300}`);
      const drive = await open();
      const requests = await requestsOf(async () =>
        assert.equal(await countRead(drive, wanted), 2000),
      );
      assert.deepEqual(requests, ['multiple', 'multiple', ...Array(15).fill('files zipfolder')]);
    });

    it('picks files by id where they lie among unwanted bytes', async () => {
      const { server, open, requestsOf } = await start();
      const wanted = fill(server, 2000, (index) => `/${index % 300}`);
      const video = { path: '/0/video.mp4', size: 20_000_000 };
      server.files.write(video.path, Buffer.alloc(video.size));
      const drive = await open();
      const known = knownOf([...wanted, video]);
      const requests = await requestsOf(async () =>
        assert.equal(await countRead(drive, wanted, known), 2000),
      );
      assert.ok(requests.length <= 30 && !requests.includes('files zipfolder'), `${requests}`);
    });

    it('drops an archive that holds much that is unknown, and gives up where archives are refused', async () => {
      const { server, open, requestsOf } = await start();
      const wanted = fill(server, 1500, () => '/a');
      server.files.write('/a/excluded.bin', createHash('shake256', { outputLength: 3e7 }).digest());
      const drive = await open();
      assert.equal(await countRead(drive, wanted), 1500);
      server.configure({ limits: { zipThreshold: 1 } });
      const requests = await requestsOf(async () =>
        assert.equal(await countRead(drive, wanted), 0),
      );
      assert.ok(requests.length <= 8, `${requests}`);
    });

    it('splits a large tree into bounded archives, and never goes above the known folders', async () => {
      const wanted = Array.from({ length: 20_000 }, (_, index) => ({
        path: `/sync/${index % 15}/${index % 3000}/${index}`,
        size: 10_000,
        hash: String(index),
      }));
      const { archives, rest } = await planArchives(wanted, knownOf(wanted));
      assert.deepEqual([archives.length, rest.length], [15, 0]);
      const few = wanted.slice(0, 100);
      const known = knownOf(few);
      known.delete('/');
      assert.deepEqual(
        (await planArchives(few, known)).archives.map(({ path }) => path),
        ['/sync'],
      );
    });
  });
});
