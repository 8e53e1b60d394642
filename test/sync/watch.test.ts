import assert from 'node:assert/strict';
import fs from 'node:fs';
import { mock } from 'node:test';
import { AutoSync } from '../../src/sync/autoSync';
import { FolderSync } from '../../src/sync/folderSync';
import { Watcher } from '../../src/sync/watcher';
import type { Device } from './support/device';
import { systemError } from './support/memoryDisk';
import { isAction, oxWorld } from './support/ox';
import { filesOf, until } from './support/world';
import { contentOf } from '../../src/drive/content';

describe('sync that runs by itself', () => {
  const world = oxWorld();
  afterEach(() => mock.reset());

  function start(engine: FolderSync) {
    const auto = new AutoSync(engine);
    world.afterTest(() => auto.stop());
    auto.start();
    return auto;
  }

  /** With real timers, so that no periodic scan can do the work of an event. */
  async function watching(files: Record<string, string> = {}, options = {}) {
    const a = await world.synced(files, options);
    await a.restart({ timeScale: 1 });
    const auto = start(a.engine);
    await a.idle(auto);
    return { a, auto };
  }

  const arrives = (side: { tree(): Record<string, string> }, files: Record<string, string>) =>
    until(() => assert.deepEqual(filesOf(side.tree()), files), 20_000);
  const phaseIs = (a: { engine: FolderSync }, phase: string) =>
    until(() => a.engine.status.phase === phase);

  it('follows local changes, also in folders that are new, moved or made again', async () => {
    const { a } = await watching({ 'd/e/f': 'old' });
    a.write('new/deep/g', 'g');
    a.move('d', 'moved');
    await arrives(world.remote, { 'moved/e/f': 'old', 'new/deep/g': 'g' });
    a.remove('new');
    a.fill({ 'new/deep/': '', 'moved/e/f': 'edited' });
    await arrives(world.remote, { 'moved/e/f': 'edited' });
    a.write('new/deep/h', 'h');
    await arrives(world.remote, { 'moved/e/f': 'edited', 'new/deep/h': 'h' });
  });

  it('looks only at the folder of an edit, and sends a burst of saves once', async () => {
    const { a, auto } = await watching({ 'd/f': 'old', 'e/g': 'g', 'd/below/h': 'h' });
    const listed = new Set<string>();
    a.disk.before = (operation, path) =>
      void (operation === 'list' && !path.startsWith('/.drive') && listed.add(path));
    const requests = await world.requestsOf(async () => {
      for (const text of ['1', '2', '3']) a.write('d/f', text);
      await Promise.all([until(() => String(world.remote.read('d/f')) === '3'), a.idle(auto)]);
    });
    assert.deepEqual([[...listed], requests.filter(isAction('upload')).length], [['/d'], 1]);
  });

  it('asks nothing of the drive for an ignored or an unchanged file', async () => {
    const { a, auto } = await watching({ f: 'f' });
    const requests = await world.requestsOf(async () => {
      a.fill({ f: 'f', '.f.swp': 'swap', 'node_modules/x': 'x' });
      await a.idle(auto);
    });
    assert.deepEqual(requests.filter(isAction('syncfolders', 'syncfiles')), []);
  });

  it('keeps no lock when it is stopped as it starts', async () => {
    const a = await world.synced();
    await start(a.engine).stop();
    const next = new FolderSync(a.engine.options);
    world.afterTest(() => next.release());
    await next.pass();
    assert.deepEqual([a.engine.parts, a.engine.status.problem], [undefined, undefined]);
  });

  it('follows an ignore file that is itself ignored', async () => {
    const { a } = await watching({ '.oxdriveignore': '.*\nf', f: 'f' });
    a.write('.oxdriveignore', '.*');
    await arrives(world.remote, { f: 'f' });
  });

  it('hears of remote changes through `listen`, also after the session has expired', async () => {
    const { a } = await watching();
    world.remote.write('d/f', 'one');
    await arrives(a, { 'd/f': 'one' });
    world.server.expireSessions();
    world.relay.cut();
    world.remote.write('d/f', 'two');
    await arrives(a, { 'd/f': 'two' });
  });

  it('fetches what the editor saves on the same drive during a look at the disk', async () => {
    const { a } = await watching({ f: 'f' });
    a.disk.before = async (operation) => {
      if (operation !== 'list') return;
      a.disk.before = undefined;
      await a.drive.write('/saved', contentOf(Buffer.from('saved'), a.drive.hashing), null);
    };
    a.write('f', 'f');
    await arrives(a, { f: 'f', saved: 'saved' });
  });

  it('polls a server that cannot push', async () => {
    world.server.configure({ longPolling: false });
    const { a } = await watching({}, { timeScale: 0.06 });
    world.remote.write('f', 'f');
    await arrives(a, { f: 'f' });
    assert.equal(world.server.waitingListeners(), 0);
  });

  it('scans everything now and then when the system gives no watches', async () => {
    const refusal = mock.method(fs, 'watch', () => {
      throw systemError('ENOSPC');
    });
    const a = await world.synced({ 'd/f': 'old' });
    await a.restart({ timeScale: 0.01 });
    start(a.engine);
    await until(() => refusal.mock.callCount() > 0);
    a.write('d/f', 'new');
    await arrives(world.remote, { 'd/f': 'new' });
    const { activity, watchProblem } = a.engine.status;
    assert.match(watchProblem!, /cannot be watched, so they are checked every minute/);
    assert.deepEqual(
      activity.filter(({ kind }) => kind === 'notice').map(({ detail }) => detail),
      [watchProblem],
    );
    refusal.mock.restore();
    await until(() => a.engine.status.watchProblem === undefined);
  });

  it('tries a skipped file again, also after the clock is set back', async () => {
    const a = await world.synced();
    await a.restart({ timeScale: 0.02 });
    world.relay.judge = (request) => (isAction('upload')(request) ? { status: 403 } : undefined);
    a.write('f', 'f');
    start(a.engine);
    await until(() => a.skipped.length > 0);
    const now = Date.now;
    mock.method(Date, 'now', () => now() - 7_200_000);
    world.relay.judge = undefined;
    await arrives(world.remote, { f: 'f' });
  });

  it('waits longer after each failure, and goes on when the line is back', async () => {
    const a = await world.synced({}, { timeScale: 0.1 });
    await a.restart({ timeScale: 0.001 });
    world.relay.judge = () => 'drop';
    a.write('f', 'f');
    mock.method(Math, 'random', () => 0.5);
    const timers = mock.method(globalThis, 'setTimeout');
    const waits: number[] = [];
    start(a.engine).onPassEnd = () => {
      const next = timers.mock.callCount();
      queueMicrotask(() => waits.push(timers.mock.calls[next]?.arguments[1]));
    };
    await until(() => waits.length >= 8);
    assert.deepEqual(waits.slice(0, 8), [1, 2, 4, 8, 16, 32, 60, 60]);
    assert.equal(a.engine.status.problem?.kind, 'offline');
    world.relay.judge = undefined;
    await arrives(world.remote, { f: 'f' });
  });

  it('syncs at once after the machine has slept', async () => {
    const intervals = mock.method(globalThis, 'setInterval');
    const { a } = await watching();
    const checks = intervals.mock.calls.filter((call) => call.arguments[1] === 15_000);
    const synced = a.engine.status.lastSync!;
    const now = Date.now;
    const clock = mock.method(Date, 'now', () => now() + 3_600_000);
    for (const check of checks) check.arguments[0]();
    clock.mock.restore();
    await until(() => a.engine.status.lastSync! > synced, 20_000);
  });

  it('frees the folder while it is paused, and catches up when it is resumed', async () => {
    const { a, auto } = await watching();
    await auto.stop();
    assert.deepEqual(fs.readdirSync(a.at('.drive/lock')), []);
    await until(() => world.server.waitingListeners() === 0);
    a.write('here', 'here');
    world.remote.write('there', 'there');
    auto.start();
    for (const side of [a, world.remote]) await arrives(side, { here: 'here', there: 'there' });
  });

  it('takes the folder over when its owner lets go', async () => {
    const a = await world.synced();
    const second = { engine: new FolderSync(a.engine.options) };
    start(second.engine);
    await phaseIs(second, 'elsewhere');
    a.write('f', 'f');
    await a.engine.release();
    await arrives(world.remote, { f: 'f' });
  });

  it('pauses while the folder is away, and watches it again when it is back', async () => {
    const a = await world.synced({ f: 'old' });
    const auto = start(a.engine);
    await a.idle(auto);
    fs.renameSync(a.root, `${a.root}-away`);
    auto.start();
    await phaseIs(a, 'paused');
    fs.renameSync(`${a.root}-away`, a.root);
    await phaseIs(a, 'inSync');
    a.write('f', 'new');
    await arrives(world.remote, { f: 'new' });
  });

  it('needs one watch for the whole tree on Windows and macOS', async () => {
    const a: Device = await world.synced({ 'd/é/f': 'f', 'node_modules/x/y': 'y' });
    const watch = mock.method(fs, 'watch', () => ({ on() {}, close() {} }));
    const hints: unknown[] = [];
    await new Watcher(a.engine.parts!.local, (folder) => hints.push(folder), 'win32').update();
    assert.deepEqual(
      watch.mock.calls.map((call) => call.arguments[1]),
      [{ recursive: true }],
    );
    const tell = watch.mock.calls[0].arguments[2];
    for (const name of ['d\\e\u0301\\f', '.drive\\tmp\\1', 'node_modules\\x\\y', null])
      tell('change', name);
    // The first and the last mean everything: a new watch, and an overflow of the system's buffer.
    assert.deepEqual(hints, [undefined, '/d/é', undefined]);
  });

  it('leaves no watch behind when it is closed while it sets them up', async () => {
    const a: Device = await world.synced({ 'd/e/f': 'f' });
    let open = 0;
    mock.method(fs, 'watch', () => (open++, { on() {}, close: () => open-- }));
    const watcher = new Watcher(a.engine.parts!.local, () => {}, 'linux');
    const updating = watcher.update();
    watcher.close();
    await updating;
    assert.equal(open, 0);
  });
});
