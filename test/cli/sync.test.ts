import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { isAction } from '../sync/support/ox';
import { filesOf, manyFiles, until } from '../sync/support/world';
import { useCli } from './run';

describe('oxdrive sync', () => {
  const { world, start, run, account, folder, sync, paired } = useCli();

  it('makes both folders, and later needs only the local one', async () => {
    const parent = folder();
    const root = parent.at('my folder');
    const first = await run(['sync', root, ...account(), '--remote', 'new/deep']);
    assert.deepEqual(
      [first.code, first.stdout, first.stderr],
      [0, 'In sync.\n', '/new/deep was not on the drive, and has been created.\n'],
    );
    parent.write('my folder/up', 'up');
    world.remote.write('new/deep/down', 'down');
    const second = await run(['sync', root]);
    assert.deepEqual(
      [second.code, second.stdout, second.stderr],
      [0, 'In sync. 1 uploaded, 1 downloaded.\n', ''],
    );
    assert.equal(parent.read('my folder/down'), 'down');
    assert.deepEqual(world.server.files.tree('/new/deep'), { down: 'down', up: 'up' });
  });

  it('prints its result as one line of JSON', async () => {
    const a = await paired({ moved: '1', here: '2', there: '3' });
    a.fill({ up: 'up', '.git/x': 'x' });
    a.move('moved', 'renamed');
    a.remove('there');
    world.remote.remove('here');
    world.remote.write('down', 'down');
    assert.deepEqual(await sync(a), {
      status: 'inSync',
      ...{ uploaded: 1, downloaded: 1, renamed: 1, removedHere: 1, removedThere: 1 },
      ...{
        conflicts: [],
        skipped: [],
        held: { local: [], remote: [] },
        excluded: ['/.git'],
        exclusions: [{ path: '/.git', kind: 'folder', rule: '.git' }],
        lapsed: [],
        notices: [],
      },
    });
  });

  it('remembers --gitignore until it is taken back', async () => {
    const a = await paired({ '.gitignore': '.env', '.env': 'private' }, ['--gitignore']);
    assert.deepEqual((await sync(a, ['--dry-run'])).upload, []);
    assert.deepEqual(
      [(await sync(a)).excluded, world.remote.tree()],
      [['/.env'], { '.gitignore': '.env' }],
    );
    assert.equal((await sync(a, ['--no-gitignore'])).uploaded, 1);
  });

  it('exits with 3 at a conflict, on the run that makes it', async () => {
    const a = await paired({ f: 'old' });
    a.write('f', 'mine');
    world.remote.write('f', 'theirs');
    const { status, conflicts } = await sync(a, [], 3);
    assert.deepEqual(
      [status, conflicts[0].path, a.read(conflicts[0].copy), a.read('f')],
      ['attention', '/f', 'mine', 'theirs'],
    );
    await sync(a);
  });

  it('exits with 3 as long as an item is skipped, and keeps names from steering the terminal', async () => {
    const a = await paired();
    world.server.setQuota({ storage: 1 });
    a.write('evil\u202e\u009b', 'too large');
    for (let count = 0; count < 2; count++) {
      const { code, stdout, stderr } = await run(['sync', a.root]);
      assert.deepEqual([code, stdout], [3, 'Finished, but items need attention.\n']);
      assert.match(stderr, /^Skipped: \/evil\\u202e\\u009b: The drive is full/);
    }
    assert.equal((await sync(a, [], 3)).skipped[0].path, '/evil\u202e\u009b');
  });

  it('holds a mass deletion until it is told what to do', async () => {
    const files = manyFiles(25, 'd/');
    const a = await paired(files);
    a.remove('d');
    const { code, stderr } = await run(['sync', a.root]);
    assert.match(stderr, /25 files would be deleted on the drive[^]*5 more[^]*--allow-mass-delete/);
    assert.deepEqual([code, filesOf(world.remote.tree())], [3, files]);
    assert.equal((await sync(a, ['--restore-held'])).downloaded, 25);
    world.remote.remove('d');
    assert.equal((await sync(a, [], 3)).held.local.length, 25);
    assert.equal((await sync(a, ['--allow-mass-delete'])).removedHere, 25);
    assert.deepEqual(a.tree(), {});
  });

  it('deletes nothing for an emptied folder, even with --allow-mass-delete', async () => {
    const a = await paired({ f: 'f' });
    for (const name of ['.drive', 'f']) a.remove(name);
    await sync(a, [], 2);
    await sync(a, [...account(), '--allow-mass-delete']);
    assert.deepEqual([a.tree(), world.remote.tree()], [{ f: 'f' }, { f: 'f' }]);
  });

  it('changes nothing with --dry-run, paired or not', async () => {
    const a = folder({ up: 'up' });
    world.remote.write('down', 'down');
    const look = () => [a.everything(), world.remote.tree()];
    let before = look();
    const { code, stdout } = await run(['sync', a.root, ...account(), '--dry-run']);
    assert.match(
      stdout,
      /^Upload: \/up \(2 .*\nDownload: \/down \(4 .*\nDry run: nothing was changed\.\n$/,
    );
    assert.deepEqual([code, look()], [0, before]);
    await sync(a, account());
    a.remove('up');
    before = look();
    const { status, removeThere } = await sync(a, ['--dry-run', '--gitignore']);
    assert.deepEqual([status, removeThere, look()], ['preview', ['/up'], before]);
  });

  it('exits with 1 when the drive folder is gone, or the folder lies in another pair', async () => {
    const a = await paired({ 'd/f': 'f' }, ['--remote', '/project']);
    const inner = await run(['sync', a.at('d'), ...account(), '--json']);
    assert.deepEqual([inner.code, JSON.parse(inner.stdout).error.kind], [1, 'nested']);
    world.remote.remove('project');
    assert.equal((await sync(a, [], 1)).error.kind, 'remoteMissing');
    assert.equal((await sync(a, ['--watch'], 1)).error.kind, 'remoteMissing');
    assert.deepEqual(fs.readdirSync(a.at('d')), ['f']);
  });

  it('with --watch says that it is offline though nothing is edited, and then that it is back', async () => {
    const a = await paired();
    const { output } = start(['sync', a.root, '--watch', '--json']);
    const last = () => JSON.parse(output.stdout.trimEnd().split('\n').at(-1)!);
    await until(() => last().status === 'inSync' && world.relay.requests.some(isAction('listen')));
    world.relay.judge = () => 'drop';
    world.relay.cut();
    await until(() => last().error?.kind === 'offline');
    world.relay.judge = undefined;
    await until(() => last().status === 'inSync');
  });

  it('finishes when nobody reads its output any more', async () => {
    const a = folder({ f: 'f' });
    const { child, ended } = start(['sync', a.root, ...account(), '--verbose']);
    for (const stream of [child.stdout, child.stderr]) stream.destroy();
    assert.deepEqual([(await ended).code, world.remote.tree()], [0, { f: 'f' }]);
  });

  it('with --watch follows both sides, outlasts an outage, and owns the folder until it ends', async () => {
    const a = folder();
    const { child, output, ended } = start(['sync', a.root, ...account(), '--watch', '--json']);
    const results = () =>
      output.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    await until(() => results().length === 1);
    world.remote.write('down', 'down');
    await until(() => a.read('down') === 'down');
    const { error } = await sync(a, [], 1);
    assert.deepEqual([error.kind, error.message.includes(`process ${child.pid}`)], ['busy', true]);

    world.relay.judge = () => 'drop';
    a.write('up', 'up');
    await until(() => results().at(-1).error?.kind === 'offline');
    world.relay.judge = undefined;
    await until(() => results().at(-1).uploaded === 1);
    child.kill('SIGTERM');
    const { code } = await ended;
    // Windows has no signals: there, it is a kill.
    if (process.platform !== 'win32')
      assert.deepEqual([code, fs.readdirSync(a.at('.drive/lock'))], [0, []]);
    assert.equal((await sync(a)).status, 'inSync');
  });
});
