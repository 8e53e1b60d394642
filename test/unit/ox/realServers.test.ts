import assert from 'node:assert/strict';
import { outcomeOf } from '../../../src/services/ox/replies';
import { WITH_APP_PASSWORD } from '../../contract/oxBackend';
import { type Message, refusal, save, textOf, useOx } from './setup';

const isUpdate = (url: URL) => url.searchParams.get('action') === 'update';

function rewritten(reply: Message, replacer): Message {
  return { ...reply, body: JSON.stringify(JSON.parse(String(reply.body)), replacer) };
}

describe("OX as the server's source has it", () => {
  const { start, startBehindRelay } = useOx();

  for (const capabilities of [['drive', 'infostore'], ['infostore']]) {
    it(`reaches a share through folders that may only be seen, with ${capabilities[0]}`, async () => {
      const { server, open } = await start({ capabilities });
      const ann = server.filesOf('ann');
      ann.write('/Work/private.txt', 'no');
      ann.write('/Work/2026/Plans/a.txt', 'one');
      ann.share('/Work', 'demo', 1);
      ann.share('/Work/2026/Plans', 'demo', 'reviewer');
      const drive = await open();
      assert.deepEqual(
        (await drive.list('/:shared/Ann Archer/Work')).map(({ name }) => name),
        ['2026'],
      );
      const shares = await drive.shares.withMe();
      assert.deepEqual(
        shares.map(({ path, role, owner }) => [path, role, /ann/i.test(owner)]),
        [['/:shared/Ann Archer/Work/2026/Plans', 'reviewer', true]],
      );
      assert.equal(await textOf(drive, `${shares[0].path}/a.txt`), 'one');

      ann.share('/Work/2026/Plans', 'demo', 2);
      await assert.rejects(drive.list(shares[0].path), { kind: 'denied' });
    });
  }

  it('reports a conflict, and brings their version back, where an upload ignores its timestamp', async () => {
    const { server, drive, relay } = await startBehindRelay();
    const { revision } = await save(drive, '/a', 'one');
    relay.meddle = ({ url, headers }, pass) => {
      if (isUpdate(url) && headers['content-type'].startsWith('multipart/')) {
        server.files.write('/a', 'theirs');
        url.searchParams.set('timestamp', String(Date.UTC(3000, 0)));
      }
      return pass();
    };
    await assert.rejects(save(drive, '/a', 'ours', revision), { kind: 'conflict' });
    assert.equal(await textOf(drive, '/a'), 'theirs');

    // The version numbers now have a gap, which is no conflict.
    relay.meddle = undefined;
    await save(drive, '/a', 'merged', (await drive.list('/'))[0].revision);
    assert.deepEqual(server.files.tree(), { a: 'merged' });
  });

  it('moves out of a shared folder, which newer servers do only when told to ignore warnings', async () => {
    const { server, drive, relay } = await startBehindRelay();
    server.files.write('/team/a', 'one');
    server.files.mkdir('/team/b');
    relay.meddle = async ({ url }, pass) => {
      if (!isUpdate(url)) return pass();
      const warnings = { error: 'People will lose access.', code: 'X-1', error_id: '1' };
      if (url.searchParams.get('ignoreWarnings') === 'true') {
        return rewritten(await pass(), (key, value) =>
          key === '' ? { ...value, ...warnings, warnings } : value,
        );
      }
      const aborted = { error: 'Aborted.', code: 'FILE_STORAGE-0045', error_id: '2', warnings };
      return { status: 200, headers: {}, body: JSON.stringify(aborted) };
    };
    await drive.move('/team/a', '/a');
    await drive.move('/team/b', '/b');
    assert.deepEqual(server.files.tree(), { a: 'one', 'b/': '', 'team/': '' });
  });

  it('names the lock where the server hangs up on an edit of a locked file', async () => {
    const { server, drive, relay } = await startBehindRelay();
    const { revision } = await save(drive, '/a', 'one');
    relay.meddle = async ({ url }, pass) => (isUpdate(url) ? undefined : pass());
    await assert.rejects(save(drive, '/a', 'two', revision), { kind: 'offline' });
    server.files.lock('/a', 'ann');
    await assert.rejects(save(drive, '/a', 'two', revision), { kind: 'locked' });
  });

  it('deletes a folder again that met a namesake on its way into the trash, but not for ever', async () => {
    const { server, drive, relay } = await startBehindRelay({ capabilities: ['infostore'] });
    for (const path of ['/once', '/always']) server.files.mkdir(path);
    let collisions = 1;
    relay.meddle = ({ url }, pass) =>
      url.searchParams.get('action') === 'delete' && collisions-- > 0
        ? refusal('FLD-0038')
        : pass();
    await drive.remove('/once', null);
    collisions = Infinity;
    await assert.rejects(drive.remove('/always', null), /database failed/);
    assert.deepEqual(server.files.tree(), { 'always/': '' });
  });

  it('reads and keeps a permission of someone on another server, which has no entity', async () => {
    const { server, drive, relay } = await startBehindRelay();
    server.files.write('/a', 'one');
    server.files.share('/a', 'bob', 'viewer');
    const [ann] = await drive.people.suggest('ann');
    const foreign = { identifier: 'xox://1/7', group: false, bits: 1 };
    let sent: unknown[];
    relay.meddle = async ({ url, body, headers }, pass) => {
      delete headers['accept-encoding'];
      if (!isUpdate(url)) {
        return rewritten(await pass(), (_, value) => (value?.bits === 1 ? foreign : value));
      }
      sent = JSON.parse(body).file.object_permissions;
      return { status: 200, headers: {}, body: '{"data":"1/1"}' };
    };
    assert.equal((await drive.list('/'))[0].shared, true);
    await drive.people.grant('/a', [ann], 'reviewer');
    assert.deepEqual(sent, [foreign, { entity: Number(ann.id), group: false, bits: 2 }]);
  });

  it('finds people without drive, although rows of users grow within `multiple`', async () => {
    const { drive, relay } = await startBehindRelay({ capabilities: ['infostore'] });
    relay.meddle = async ({ body, headers }, pass) => {
      delete headers['accept-encoding'];
      if (!body.includes('"module":"user"')) return pass();
      return rewritten(await pass(), (_, value) =>
        value?.[1] === 'Ann Archer' ? [...value, null, null, null, null] : value,
      );
    };
    assert.equal((await drive.people.suggest('ann'))[0].name, 'Ann Archer');
  });

  it('makes a folder that the next listing still misses', async () => {
    const { server, drive, relay } = await startBehindRelay(WITH_APP_PASSWORD);
    let hasLagged = false;
    relay.meddle = async ({ headers }, pass) => {
      delete headers['accept-encoding'];
      const reply = await pass();
      if (hasLagged || !reply.body.includes('"name":"new"')) return reply;
      hasLagged = true;
      return rewritten(reply, (_, value) => (value?.[0]?.name === 'new' ? [] : value));
    };
    assert.equal((await drive.makeFolder('/new')).id, server.files.stat('/new').id);
    assert.ok(hasLagged);
  });

  it('knows the kind of a refusal', () => {
    const kindOf = (code: string, categories?: string | string[]) =>
      outcomeOf({ error: 'No.', code, categories }, 'test')['kind'];
    assert.deepEqual(
      ['QUOTA-0003', 'UPL-0014', 'IFO-2105', 'IFO-2103', 'FLD-1026', 'FLD-1038'].map((code) =>
        kindOf(code),
      ),
      ['quota', 'quota', 'conflict', 'badName', 'denied', 'denied'],
    );
    for (const [code, kind, text] of [
      ['DRV-0046', 'notFound', /in the trash/],
      ['FLD-0038', 'protocol', /database/],
      ['FLD-0010', 'denied', /administrator/],
      ['FLD-0011', 'denied', /standard folder/],
      ['FLD-0021', 'denied', /standard folder/],
      ['FLD-0029', 'denied', /may not move or delete/],
      ['FLD-0074', 'denied', /cannot see/],
      ['FLD-0088', 'locked', /has locked/],
      ['RA-0002', 'denied', /lacks the scope write_drive.*Drive Sync App/],
    ] as const) {
      const outcome = outcomeOf({ error: 'No.', code, error_params: ['write_drive'] }, 'test');
      assert.equal(outcome['kind'], kind, code);
      assert.match(outcome['message'], text);
    }
    assert.deepEqual(
      [
        kindOf('FLD-1029', 'PERMISSION_DENIED'),
        kindOf('IFO-0418', ['PERMISSION_DENIED', 'ERROR']),
        kindOf('FLD-0012', 'PERMISSION_DENIED'),
        kindOf('FLD-1001', 'ERROR'),
      ],
      ['denied', 'denied', 'exists', 'protocol'],
    );
  });
});
