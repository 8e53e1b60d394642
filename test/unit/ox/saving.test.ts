import assert from 'node:assert/strict';
import type { OxServer } from '../../../src/demo/types';
import { contentOf } from '../../../src/drive/content';
import type { Drive } from '../../../src/drive/drive';
import { RawClient } from '../../servers/ox/rawClient';
import { WITH_APP_PASSWORD } from '../../contract/oxBackend';
import { save, useOx } from './setup';

const large = (letter: string) => letter.repeat(10 * 1024 * 1024 + 1);
const revisionOf = async (drive: Drive, folder: string) =>
  (await drive.list(folder)).find(({ kind }) => kind === 'file').revision;

function assertNoCopy(server: OxServer, tree: Record<string, string>) {
  assert.deepEqual([server.files.tree(), server.trash()], [tree, []]);
  assert.deepEqual(server.files.exists('/.drive') ? server.files.list('/.drive') : [], []);
}

describe('Saving to OX', () => {
  const { start, startBehindRelay } = useOx();

  describe('more than the module files takes', () => {
    for (const [name, options] of Object.entries({ main: {}, application: WITH_APP_PASSWORD })) {
      it(`makes a file and a version, with the ${name} password`, async () => {
        const { server, open } = await start(options);
        server.files.mkdir('/d');
        const drive = await open();
        const first = await save(drive, '/d/a.bin', large('a'));
        const second = await save(drive, '/d/a.bin', large('b'), first.revision);
        assert.ok(server.files.readText('/d/a.bin') === large('b'));
        assert.equal(server.files.stat('/d/a.bin')['versions'], 2);
        await assert.rejects(save(drive, '/d/a.bin', large('c'), first.revision), {
          kind: 'conflict',
        });
        await save(drive, '/d/a.bin', 'small', second.revision);
        assertNoCopy(server, { 'd/': '', 'd/a.bin': 'small' });
        assert.ok(!server.files.exists('/d/.drive'));
      });
    }

    it('yields to a save, a new file or a lock that comes first, and leaves no copy', async () => {
      const { server, drive, relay } = await startBehindRelay({
        limits: { maxMultipartSize: 1000 },
      });
      const ours = 'x'.repeat(100_000);
      const during = (change: () => void) => {
        relay.meddle = ({ url }, pass) => {
          if (url.searchParams.get('action') === 'upload') change();
          return pass();
        };
      };
      const { revision } = await save(drive, '/a', 'one');
      during(() => server.files.write('/a', 'theirs'));
      await assert.rejects(save(drive, '/a', ours, revision), { kind: 'conflict' });
      during(() => server.files.write('/b', 'theirs'));
      await assert.rejects(save(drive, '/b', ours), { kind: 'conflict' });
      during(() => server.files.lock('/a'));
      await assert.rejects(save(drive, '/a', ours, await revisionOf(drive, '/')), {
        kind: 'locked',
      });
      assertNoCopy(server, { a: 'theirs', b: 'theirs' });
    });

    it("goes whole into a reviewer's file, for which a chunk would become the content", async () => {
      const { server, open, requestsOf } = await start();
      const ann = server.filesOf('ann');
      ann.write('/Plans/a.bin', 'one');
      ann.share('/Plans', 'demo', 'reviewer');
      const [drive, folder] = [await open(), '/:shared/Ann Archer/Plans'];
      const revision = await revisionOf(drive, folder);
      const requests = await requestsOf(() => save(drive, `${folder}/a.bin`, large('a'), revision));
      assert.equal(requests.filter((request) => request === 'drive upload').length, 1);
      assert.ok(ann.readText('/Plans/a.bin') === large('a'));
    });

    it('says that the file is too large where there is no drive', async () => {
      const { open } = await start({ capabilities: ['infostore'] });
      await assert.rejects(save(await open(), '/a', large('a')), /^DriveError: \/a: .*larger than/);
    });
  });

  it("keeps a file's type, and has a new file's guessed", async () => {
    const { server, open } = await start({ limits: { maxMultipartSize: 1000 } });
    const [drive, client] = [await open(), new RawClient(server)];
    await client.login();
    const query = { folder: server.files.rootId, columns: '703' };
    const types = async () => (await client.call('files', 'all', query)).data.flat();
    await save(drive, '/a.png', 'one');
    assert.deepEqual(await types(), ['image/png']);
    await drive.move('/a.png', '/a.txt');
    const before = await types();
    assert.notDeepEqual(before, ['text/plain']);
    for (const text of ['two', 'x'.repeat(2000)]) {
      await save(drive, '/a.txt', text, await revisionOf(drive, '/'));
      assert.deepEqual(await types(), before);
    }
  });

  it('saves text under a name that the server no longer takes, and explains the rest', async () => {
    const { server, open } = await start();
    server.files.write('/a:b.txt', 'one');
    const drive = await open();
    const text = '\ufefftwo\r\n😀';
    const stale = await revisionOf(drive, '/');
    const { revision } = await save(drive, '/a:b.txt', text, stale);
    await assert.rejects(save(drive, '/a:b.txt', 'old', stale), { kind: 'conflict' });
    const binary = contentOf(Buffer.from([0xff]), drive.hashing);
    await assert.rejects(drive.write('/a:b.txt', binary, revision), /only text. Rename it/);
    assert.deepEqual(server.files.tree(), { 'a:b.txt': text });
  });
});
