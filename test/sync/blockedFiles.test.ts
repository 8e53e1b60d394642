import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { standIns } from './servers';
import { systemError } from './support/memoryDisk';
import { isAction, oxWorld } from './support/ox';
import type { Request, Verdict } from './support/relay';
import { filesOf, World } from './support/world';

const page = { headers: { 'content-type': 'text/html' }, body: '<html>Blocked</html>' };
const PROXIES: Record<string, Verdict> = {
  'refuses with 502': { status: 502, ...page },
  'answers with a page': { status: 403, ...page },
  cuts: 'drop',
};

for (const standIn of standIns) {
  describe(`one file that a proxy stops: ${standIn.name}`, () => {
    const world = new World(standIn);
    const fetchesContent = ({ url }: Request) =>
      /action=(download|document|zip)|\/download|\$value|file_version_id/i.test(url);

    /** The relay's judge also gets the requests to a service's storage hosts. */
    async function behindProxy(files: Record<string, string> = {}) {
      const fetch = async (url, init) => {
        if (url.origin === new URL(world.relay.url).origin) return globalThis.fetch(url, init);
        const body =
          init.body &&
          (await buffer(Readable.from(init.body instanceof Uint8Array ? [init.body] : init.body)));
        const request = { method: init.method, url: url.href, length: 0, body: String(body) };
        const verdict = await world.relay.judge?.(request);
        if (typeof verdict === 'object' && 'status' in verdict) {
          return new Response(verdict.body, verdict);
        }
        const reply = verdict !== 'drop' && (await globalThis.fetch(url, init));
        if (!reply || verdict) throw systemError('ECONNRESET');
        return reply;
      };
      const network = { timeScale: 0.02, deadlineScale: 1, fetch };
      const drive = await world.started.open({ url: world.relay.url, network });
      return world.synced(files, { drive });
    }

    for (const [name, verdict] of Object.entries(PROXIES)) {
      it(`is named, and all else syncs, when the proxy ${name}`, async () => {
        const a = await behindProxy({ here: 'here', there: 'there' });
        a.remove('here');
        world.remote.remove('there');
        a.fill({ up: 'forbidden', good: 'good' });
        for (const name of ['down', 'down2']) world.remote.write(name, name);
        world.relay.judge = (request) =>
          request.body.includes('forbidden') || fetchesContent(request) ? verdict : undefined;
        const { phase } = await a.sync();
        assert.deepEqual([phase, a.skipped], ['attention', ['/down', '/down2', '/up']]);
        assert.deepEqual(a.tree(), { up: 'forbidden', good: 'good' });
        const others = { down: 'down', down2: 'down2', good: 'good' };
        assert.deepEqual(filesOf(world.remote.tree()), others);

        world.relay.judge = undefined;
        await a.sync();
        await world.assertAllHold({ ...others, up: 'forbidden' }, a);
      });
    }

    it('stops only itself when it is on both sides, and must be read to be compared', async () => {
      const a = await behindProxy({ there: 'there' });
      world.remote.remove('there');
      world.remote.write('both', 'theirs');
      a.write('both', 'mine!!');
      world.relay.judge = (request) => (fetchesContent(request) ? 'drop' : undefined);
      await a.sync();
      assert.deepEqual([a.skipped, Object.values(a.tree())], [['/both'], ['mine!!']]);
    });

    it('is not blamed when the line dies with it', async () => {
      const a = await behindProxy();
      a.write('up', 'forbidden');
      let isDead = false;
      world.relay.judge = ({ body }) => {
        isDead ||= body.includes('forbidden');
        return isDead ? 'drop' : undefined;
      };
      await assert.rejects(a.sync(), { kind: 'offline' });
      assert.deepEqual(a.skipped, []);
    });

    it('arrives in the same pass, and once, if only one reply was lost', async () => {
      const a = await behindProxy({ edited: 'old' });
      const files = { edited: 'lost 1', added: 'lost 2' };
      a.fill(files);
      const lost = new Set(Object.values(files));
      world.relay.judge = ({ body }) =>
        lost.delete(/lost \d/.exec(body)?.[0] ?? '') ? 'loseReply' : undefined;
      assert.equal((await a.sync()).phase, 'inSync');
      assert.equal(lost.size, 0);
      await world.assertAllHold(files, a);
    });
  });
}

describe('a large file that a proxy cuts', () => {
  const world = oxWorld();
  const content = Buffer.alloc(3 * 1024 ** 2, 'content');

  it('comes down in one pass while each request gets further', async () => {
    world.remote.write('big', content);
    const a = await world.device();
    world.relay.judge = (request) =>
      isAction('download')(request) ? { cutReplyAfter: 500_000 } : undefined;
    assert.equal((await a.sync()).phase, 'inSync');
    assert.ok(fs.readFileSync(a.at('big')).equals(content));
  });

  it('is skipped, with the reason, if no request gets through', async () => {
    const a = await world.synced();
    a.write('big', content);
    world.relay.judge = (request) =>
      isAction('upload')(request) ? { status: 502, ...page } : undefined;
    const [{ path, reason }] = (await a.sync()).skipped;
    assert.equal(path, '/big');
    assert.match(reason, /^Its upload keeps failing.*, though the drive answers\. A proxy/);
  });
});
