import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { FolderSync } from '../../src/sync/folderSync';
import { Folder } from '../sync/support/device';
import { MemoryDisk } from '../sync/support/memoryDisk';
import { filesOf, type World } from '../sync/support/world';

export function namesAndFileTypes(world: World) {
  const isPosix = process.platform !== 'win32';

  it('21. a change of case is one rename on a disk that ignores case; a clash is reported', async () => {
    const { options } = (await world.device()).engine;
    const [linux, windows] = [new MemoryDisk(), new MemoryDisk({ ignoresCase: true })];
    const [a, b] = [linux, windows].map((disk) => new FolderSync({ ...options, disk }));
    world.afterTest(() => Promise.all([a.release(), b.release()]));
    linux.user.write('/DIR/FOO', 'foo');
    for (const engine of [a, b]) await engine.pair().then(() => engine.pass());
    linux.user.move('/DIR/FOO', '/DIR/foo');
    linux.user.move('/DIR', '/dir');
    for (const engine of [a, b, a]) await engine.pass();
    for (const tree of [linux.user.tree(), windows.user.tree(), world.remote.tree()]) {
      assert.deepEqual(tree, { 'dir/': '', 'dir/foo': 'foo' });
    }
    assert.deepEqual(
      b.status.activity.map(({ kind }) => kind),
      ['renamed', 'renamed', 'downloaded'],
    );

    linux.user.write('/dir/FOO', 'twin');
    linux.user.write('/DIR/x', 'x');
    for (const engine of [a, b]) await engine.pass();
    assert.deepEqual(a.status.conflicts, []);
    assert.deepEqual(a.status.skipped.map(({ path }) => path).sort(), ['/DIR', '/dir/FOO']);
    for (const { reason } of a.status.skipped) assert.match(reason, /differ only in case/);
    assert.deepEqual(filesOf(linux.user.tree()), {
      'dir/foo': 'foo',
      'dir/FOO': 'twin',
      'DIR/x': 'x',
    });
    linux.user.move('/dir/FOO', '/dir/other');
    for (const engine of [a, b]) await engine.pass();
    assert.deepEqual(filesOf(windows.user.tree()), { 'dir/foo': 'foo', 'dir/other': 'twin' });
  });

  it('22. a decomposed name is one file, and the next pass is idle', async () => {
    const a = await world.synced({ 'e\u0301/e\u0301': 'one' });
    assert.deepEqual(filesOf(world.remote.tree()), { '\u00e9/\u00e9': 'one' });
    world.remote.write('\u00e9/\u00e9', 'two');
    const { activity } = await a.sync();
    assert.deepEqual(filesOf(a.tree()), { 'e\u0301/e\u0301': 'two' });
    assert.deepEqual((await a.sync()).activity, activity);
  });

  it('23. names that Windows cannot hold are skipped visibly, and stay on the drive', async () => {
    const odd = { 'a /f': '1', 'a.': '2', CON: '3', 'd/aux': '4' };
    for (const [path, content] of Object.entries(odd)) world.remote.write(path, content);
    const a = await world.device();
    a.write('fine', 'fine');
    for (let pass = 0; pass < 2; pass++) assert.equal((await a.sync()).phase, 'attention');
    assert.deepEqual(a.skipped, ['/CON', '/a ', '/a.', '/d/aux']);
    assert.deepEqual(filesOf(a.tree()), { fine: 'fine' });
    a.remove('d');
    await a.sync();
    assert.deepEqual(filesOf(world.remote.tree()), { ...odd, fine: 'fine' });
  });

  it('24. links are reported and never followed', async () => {
    const outside = new Folder();
    world.afterTest(() => outside.dispose());
    outside.write('secret', 'secret');
    const a = await world.synced({ 'was/f': 'f' });
    a.remove('was');
    const links = { loop: a.root, out: outside.root, was: outside.root };
    for (const [name, target] of Object.entries(links))
      fs.symlinkSync(target, a.at(name), 'junction');
    await a.sync();
    assert.deepEqual(a.skipped, ['/loop', '/out', '/was']);
    assert.deepEqual(filesOf(world.remote.tree()), { 'was/f': 'f' });
  });

  if (isPosix) {
    it('25. sockets and FIFOs are not opened, and the edit beside them syncs', async () => {
      const a = await world.synced({ f: 'old' });
      execFileSync('mkfifo', [a.at('fifo')]);
      const socket = createServer().listen(a.at('socket'));
      world.afterTest(() => socket.close());
      a.write('f', 'new');
      await a.sync();
      assert.deepEqual(a.skipped, ['/fifo', '/socket']);
      assert.deepEqual(world.remote.tree(), { f: 'new' });
    });
  }

  it('26. a git folder is visibly excluded', async () => {
    const a = await world.synced({ f: 'f' });
    const git = (...args: string[]) =>
      execFileSync('git', ['-c', 'user.name=x', '-c', 'user.email=x@example.com', ...args], {
        cwd: a.root,
        stdio: 'pipe',
      });
    for (const call of ['init', 'add .', 'commit -m first', 'repack -ad']) git(...call.split(' '));
    assert.deepEqual((await a.sync()).excluded, ['/.git']);
    assert.deepEqual(world.remote.tree(), { f: 'f' });
    assert.equal(String(git('ls-files')), 'f\n');
  });

  if (isPosix) {
    it('27. an update keeps the mode, and new files follow the umask', async () => {
      const a = await world.synced({ 'run.sh': 'old', plain: 'plain' });
      fs.chmodSync(a.at('run.sh'), 0o755);
      world.remote.write('run.sh', 'new');
      world.remote.write('new', 'new');
      await a.sync();
      const modeOf = (path: string) => fs.statSync(a.at(path)).mode & 0o777;
      assert.deepEqual(
        [a.read('run.sh'), modeOf('run.sh'), modeOf('new')],
        ['new', 0o755, modeOf('plain')],
      );
    });
  }

  it('28. names from the server reach neither outside, nor through a link, nor our state', async () => {
    const outside = new Folder();
    world.afterTest(() => outside.dispose());
    const a = await world.device();
    fs.symlinkSync(outside.root, a.at('link'), 'junction');
    const hostile = [
      'link/x',
      'link/d/x',
      '..\\x',
      'd/..\\..\\x',
      '.drive/x',
      '.DRIVE/pair.json',
      '.git/hooks/x',
    ];
    for (const path of [...hostile, 'fine']) world.remote.write(path, 'theirs');
    const before = world.remote.tree();
    await a.sync();
    assert.deepEqual(outside.tree(), {});
    assert.deepEqual(filesOf(a.tree()), { fine: 'theirs' });
    assert.ok(!fs.existsSync(a.at('.drive/x')) && a.read('.drive/pair.json') !== 'theirs');
    assert.deepEqual(world.remote.tree(), before);
  });
}
