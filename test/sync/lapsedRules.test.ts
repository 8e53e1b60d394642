import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { preview } from '../../src/sync/preview';
import { readWaiting } from '../../src/sync/waiting';
import { standIns } from './servers';
import type { Device } from './support/device';
import { filesOf, World } from './support/world';

const RULES = '.oxdriveignore';
const SECRET = 'secret';

const waiting = (device: Device) => device.engine.status.lapsed.map(({ path }) => path);

async function decide(device: Device, choice: 'sync' | 'keep', ...paths: string[]) {
  const { lapsed, exclusions } = device.engine.status;
  const items = [...lapsed, ...exclusions].filter(({ path }) => paths.includes(path));
  assert.equal(items.length, paths.length);
  await device.engine.decideLapsed(choice, items);
  return device.sync();
}

const [ox, threeWay] = [standIns[0], standIns.find(({ name }) => name.startsWith('OneDrive'))!];

function helpersFor(world: World) {
  const sent = () => Object.values(world.remote.tree()).includes(SECRET);
  /** Over two passes and a restart, these items wait and the secret stays here. */
  async function assertWaits(device: Device, ...paths: string[]) {
    for (let pass = 0; pass < 2; pass++) {
      const { phase, skipped } = await device.sync();
      assert.deepEqual([waiting(device), phase, skipped], [paths, 'attention', []]);
      assert.ok(!sent() && Object.values(device.tree()).includes(SECRET));
      await device.restart();
      const stored = await readWaiting(device.disk);
      assert.deepEqual(
        stored?.lapsed.map(({ path }) => path),
        paths,
      );
    }
    await device.sync();
  }
  return { sent, assertWaits };
}

for (const standIn of [ox, threeWay]) {
  describe(`a rule that lapses through sync (${standIn.name})`, () => {
    const world = new World(standIn);
    const { remote } = world;
    const { sent, assertWaits } = helpersFor(world);
    const project = {
      [`p/${RULES}`]: '.env',
      'p/.env': SECRET,
      'p/main.c': 'code',
      other: 'other',
    };

    const routes: Record<string, (a: Device) => void> = {
      'its file is emptied': () => remote.write(`p/${RULES}`, '# nothing'),
      'a `!` is appended': () => remote.write(`p/${RULES}`, '.env\n!.env'),
      'its file is removed': () => remote.remove(`p/${RULES}`),
      'its file is renamed': () => remote.move(`p/${RULES}`, 'p/rules'),
      'its file changes case': () => remote.move(`p/${RULES}`, 'p/.OXDRIVEIGNORE'),
      'its file is moved': () => (
        remote.write('q/f', 'f'),
        remote.move(`p/${RULES}`, `q/${RULES}`)
      ),
      'a folder replaces its file': () => (
        remote.remove(`p/${RULES}`),
        remote.write(`p/${RULES}/f`, 'f')
      ),
      'its project is deleted': () => remote.remove('p'),
      'its file becomes a conflict copy': (a) => {
        a.write(`p/${RULES}`, '.env\nmine');
        remote.write(`p/${RULES}`, 'theirs');
      },
    };
    for (const [route, happen] of Object.entries(routes)) {
      it(`holds until the user agrees, when ${route}`, async () => {
        const a = await world.synced(project);
        happen(a);
        await assertWaits(a, '/p/.env');
        await decide(a, 'sync', '/p/.env');
        assert.deepEqual([waiting(a), remote.tree()['p/.env']], [[], SECRET]);
      });
    }

    const moves: Record<string, Record<string, string>> = {
      'out from under a rule file': { [`a/${RULES}`]: '*.key' },
      'off a path in a rule': { [RULES]: '/a/p/*.key' },
      "under the user's own `!`": { [RULES]: '*.key', [`b/${RULES}`]: '!*.key' },
    };
    for (const [where, rules] of Object.entries(moves)) {
      it(`holds when a folder is moved ${where}`, async () => {
        const a = await world.synced({
          ...rules,
          'a/p/x.key': SECRET,
          'a/p/f': 'f',
          'a/g': 'g',
          'b/h': 'h',
        });
        remote.move('a/p', 'b/p');
        await assertWaits(a, '/b/p/x.key');
        await decide(a, 'sync', '/b/p/x.key');
        assert.ok(sent());
      });
    }

    it('lets the drive write nothing into `.git`, whether or not there is one', async () => {
      const a = await world.synced({ '.git/config': SECRET, 'p/f': 'f' });
      remote.write(RULES, '!.git');
      for (const path of ['.git/config', 'p/.git/config']) remote.write(path, 'evil');
      await assertWaits(a, '/.git', '/p/.git');
      const undoneBy = { rule: '!.git', file: `/${RULES}`, line: 1 };
      const lapse = { kind: 'folder', rule: '.git', lapsed: 'waiting', undoneBy };
      assert.deepEqual(a.engine.status.lapsed, [
        { path: '/.git', side: 'here', ...lapse },
        { path: '/p/.git', side: 'drive', ...lapse },
      ]);
      assert.ok(!Object.values(a.tree()).includes('evil'));

      remote.remove('p/.git');
      await assertWaits(a, '/.git');
      remote.remove(RULES);
      assert.equal((await a.sync()).phase, 'inSync');
    });

    it('holds against a `!` that is on the drive at the first pairing', async () => {
      remote.write(`p/${RULES}`, '!.env\n!.git');
      remote.write('p/.git/config', 'evil');
      const a = await world.device();
      a.fill({ [RULES]: '.env', 'p/.env': SECRET });
      await assertWaits(a, '/p/.env', '/p/.git');
    });

    it('asks nothing about rules that arrive together with their `!`, or only narrow', async () => {
      const kept = { 'p/keep.log': 'k', 'p/d/mine.log': 'm', [`p/d/${RULES}`]: '!mine.log' };
      const theirs = { ...kept, [`p/${RULES}`]: '*.log\n!keep.log\n/d/out\n**/bin' };
      for (const [path, text] of Object.entries(theirs)) remote.write(path, text);
      const a = await world.synced();
      assert.deepEqual(filesOf(a.tree()), theirs);
      for (const change of [
        () => remote.write(`p/${RULES}`, 'tmp\n*.log\n!keep.*\n/d/out\n**/bin'),
        () => remote.move('p', 'q'),
        () => remote.move('q/d', 'q/e'),
        () => a.move('q', 'p'),
        () => remote.remove('p'),
      ]) {
        change();
        assert.equal((await a.sync()).phase, 'inSync');
        assert.deepEqual(a.tree(), remote.tree());
      }
    });

    for (const [side, expected] of Object.entries({ here: 'uploaded', there: 'downloaded' })) {
      it(`is no conflict for a file that was edited only ${side} while it was excluded`, async () => {
        const a = await world.synced({ f: 'old', 'd/g': 'old' });
        a.write(RULES, 'f\nd/');
        await a.sync();
        for (const path of ['f', 'd/g']) (side === 'here' ? a : remote).write(path, `new ${path}`);
        await a.sync();
        await a.restart();
        a.remove(RULES);
        assert.deepEqual((await preview(a.engine.options)).conflicts, []);
        const { activity } = await a.sync();
        assert.deepEqual(
          activity.map(({ kind, path }) => `${kind} ${path}`).sort(),
          [`${expected} /d/g`, `${expected} /f`, `removedThere /${RULES}`].sort(),
        );
        await world.assertAllHold({ f: 'new f', 'd/g': 'new d/g' }, a);
      });
    }

    it('removes nothing that the drive has deleted along with adding a rule for it', async () => {
      const files = { f: 'f', 'd/g': 'g', 'd/e/': '' };
      const a = await world.synced({ ...files, other: 'other' });
      for (const path of ['f', 'd']) remote.remove(path);
      remote.write(RULES, 'f\nd/');
      assert.equal((await a.sync()).phase, 'inSync');
      assert.deepEqual(a.tree(), { ...files, 'd/': '', other: 'other', [RULES]: 'f\nd/' });
    });

    it('deletes nothing that was deleted on one side while it was excluded', async () => {
      const files = { 'd/f': 'f', 'd/g': 'g' };
      const a = await world.synced(files);
      a.write(RULES, 'd/');
      await a.sync();
      a.remove('d/f');
      remote.remove('d/g');
      a.remove(RULES);
      await a.sync();
      await world.assertAllHold(files, a);
    });
  });
}

describe('a lapsed rule', () => {
  const world = new World(ox);
  const { remote } = world;
  const { sent, assertWaits } = helpersFor(world);

  async function lapsed(theirs: string, options = {}, file = RULES) {
    const a = await world.synced({ [`p/${file}`]: '.env', 'p/.env': SECRET, 'p/f': 'f' }, options);
    remote.write(`p/${file}`, theirs);
    await a.sync();
    assert.deepEqual(waiting(a), ['/p/.env']);
    return a;
  }

  for (const [how, theirs] of Object.entries({ dropped: 'x', undone: '.env\n!.env' })) {
    describe(`that was ${how}`, () => {
      it('asks only once there is an item, and holds for one that is made later', async () => {
        const a = await lapsed(theirs);
        a.remove('p/.env');
        assert.equal((await a.sync()).phase, 'inSync');
        await a.restart();
        a.write('p/d/.env', SECRET);
        await assertWaits(a, '/p/d/.env');
      });

      it("outlasts the user's edits of its file, until one of them is about it", async () => {
        const a = await lapsed(theirs);
        for (const text of [`${theirs}\nmore`, '', `first\n${theirs}`]) {
          a.write(`p/${RULES}`, text);
          // With the file empty, the user has removed `.env` too.
          if (text === '' && how === 'undone') await a.engine.look();
          else await assertWaits(a, '/p/.env');
        }
        a.write(`p/${RULES}`, `${theirs}\n!/.env`);
        assert.equal((await a.sync()).phase, 'inSync');
        assert.ok(sent());
      });

      it('follows its folder through renames on either side', async () => {
        const a = await lapsed(theirs);
        await a.restart();
        a.move('p', 'd/q');
        await assertWaits(a, '/d/q/.env');
        remote.move('d', 'e');
        await assertWaits(a, '/e/q/.env');
      });

      it('is no longer asked about once the user has kept it, who may still agree', async () => {
        const a = await lapsed(theirs);
        await decide(a, 'keep', '/p/.env');
        await a.restart();
        a.write('p/d/.env', 'later');
        const { phase, exclusions } = await a.sync();
        assert.deepEqual(
          [phase, exclusions.map(({ path, lapsed }) => `${path} ${lapsed}`)],
          ['inSync', ['/p/.env kept', '/p/d/.env kept']],
        );
        await decide(a, 'sync', '/p/.env');
        assert.deepEqual([sent(), remote.tree()['p/d/.env']], [true, undefined]);
      });

      const losses: Record<string, (a: Device) => void> = {
        lost: (a) => a.remove('.drive/state'),
        damaged: (a) => a.write('.drive/state', `x${a.read('.drive/state')}`),
        'cut after a line': (a) => {
          const lines = a.read('.drive/state').split('\n');
          const first = lines.findIndex((line) => line.includes('\\"author\\"'));
          a.write('.drive/state', `${lines.slice(0, first).join('\n')}\n`);
        },
      };
      for (const [loss, lose] of Object.entries(losses)) {
        it(`holds when the state is ${loss}`, async () => {
          const a = await lapsed(theirs);
          await a.restart();
          lose(a);
          await assertWaits(a, '/p/.env');
        });
      }

      it('holds in a copy of the folder, whatever was agreed in the original', async () => {
        const a = await lapsed(theirs);
        remote.write(RULES, '!node_modules');
        a.write('node_modules/m', 'm');
        await a.sync();
        await decide(a, 'sync', '/node_modules');
        await a.restart();
        const b = await world.device();
        await b.restart();
        fs.cpSync(a.root, b.root, { recursive: true });
        await assertWaits(b, '/node_modules', '/p/.env');
      });

      it('holds when the drive folder is replaced', async () => {
        remote.write('top/f', 'f');
        const a = await world.synced(
          { [RULES]: '.env', '.env': SECRET },
          { remote: remote.at('top') },
        );
        remote.write(`top/${RULES}`, theirs);
        await a.sync();
        remote.remove('top');
        remote.write(`top/${RULES}`, theirs);
        await assertWaits(a, '/.env');
      });

      it('holds in a .gitignore', async () => {
        await assertWaits(await lapsed(theirs, { useGitignore: true }, '.gitignore'), '/p/.env');
      });

      it('holds in the file that a link leads to', async () => {
        const a = await world.device();
        a.fill({ 'd/rules': '.env', '.env': SECRET });
        fs.symlinkSync('d/rules', a.at(RULES));
        await a.sync();
        remote.write('d/rules', theirs);
        await assertWaits(a, '/.env');
      });

      it('holds after a kill between the write and the record', async () => {
        const a = await world.synced({ [RULES]: '.env', '.env': SECRET });
        remote.write(RULES, theirs);
        const kill = new AbortController();
        a.disk.before = () => {
          if (a.read(RULES) !== theirs) return;
          kill.abort();
          throw new Error('killed');
        };
        await assert.rejects(a.sync({ signal: kill.signal }));
        await a.restart();
        a.disk.before = undefined;
        await assertWaits(a, '/.env');
      });

      it('is obeyed by a preview, which can also show what agreeing would send', async () => {
        const a = await lapsed(theirs);
        remote.write('p/d/.env', 'theirs');
        remote.write('p/.env', 'theirs');
        const before = a.everything();
        const plan = await preview(a.engine.options);
        assert.deepEqual([plan.upload, plan.download, plan.conflicts], [[], [], []]);
        assert.deepEqual(
          plan.lapsed?.map(({ path }) => path),
          ['/p/.env', '/p/d/.env'],
        );
        assert.deepEqual((await preview(a.engine.options, undefined, 'sync')).conflicts, [
          '/p/.env',
        ]);
        assert.deepEqual(a.everything(), before);
      });
    });
  }

  it('is let go for the items that the user has chosen, and for no others', async () => {
    const a = await world.synced({
      [RULES]: '*.log',
      'a.log': 'a',
      'b [1].log': SECRET,
      'node_modules/m': 'm',
    });
    remote.write(RULES, '!*');
    await assertWaits(a, '/a.log', '/b [1].log', '/node_modules');
    await decide(a, 'sync', '/a.log', '/node_modules');
    a.fill({ 'c.log': 'c', 'd/node_modules/n': 'n', '.git/config': SECRET });
    await assertWaits(a, '/.git', '/b [1].log');
    assert.deepEqual(Object.values(filesOf(remote.tree())).sort(), ['!*', 'a', 'c', 'm', 'n']);
  });

  it('is not let go by a decision on what has changed since it was shown', async () => {
    const a = await lapsed('.env\n!.env');
    const shown = a.engine.status.lapsed;
    remote.write(`p/${RULES}`, '.env\n!*');
    await a.sync();
    await a.engine.decideLapsed('sync', shown);
    await assertWaits(a, '/p/.env');
  });

  it('asks again when it has been back in force', async () => {
    const a = await lapsed('.env\n!.env');
    await decide(a, 'sync', '/p/.env');
    remote.write(`p/${RULES}`, '.env');
    await a.sync();
    remote.remove('p/.env');
    remote.write(`p/${RULES}`, '.env\n!.env');
    await assertWaits(a, '/p/.env');
  });

  it('holds in a copy that the user makes of its project', async () => {
    const a = await lapsed('.env\n!.env');
    fs.cpSync(a.at('p'), a.at('q'), { recursive: true });
    await assertWaits(a, '/p/.env', '/q/.env');
  });

  it('holds when the folder is paired again without its `.drive`', async () => {
    const a = await lapsed('.env\n!.env');
    await a.restart();
    a.remove('.drive');
    assert.deepEqual((await preview(a.engine.options)).upload, []);
    await a.engine.pair();
    await assertWaits(a, '/p/.env');
  });

  it('holds against a .gitignore that came before the setting was turned on', async () => {
    remote.write('.gitignore', '!.git');
    const a = await world.synced({ '.git/config': SECRET });
    await a.restart({ useGitignore: true });
    await assertWaits(a, '/.git');
  });

  it('holds when the user mends an unreadable file that came from the drive', async () => {
    const a = await world.synced({ [RULES]: '.env', '.env': SECRET });
    remote.write(RULES, `x\n${'#'.repeat(2 ** 20)}`);
    await a.sync();
    a.write(RULES, 'x');
    await assertWaits(a, '/.env');
  });

  it('holds when a power cut has emptied its file', async () => {
    const a = await world.synced({ [RULES]: '.env', '.env': SECRET });
    const { atimeMs, mtimeMs } = fs.statSync(a.at(RULES));
    a.write(RULES, '');
    fs.utimesSync(a.at(RULES), atimeMs / 1000, mtimeMs / 1000);
    await a.sync();
    assert.deepEqual([waiting(a), sent()], [['/.env'], false]);
  });

  it("is none if the user's own edit has dropped or undone it", async () => {
    remote.write(RULES, '.env\n*.log');
    const a = await world.synced();
    const files = { '.env': 'env', 'keep.log': 'log', 'node_modules/m': 'm' };
    a.fill(files);
    await a.sync();
    await a.restart();
    const rules = { [RULES]: '*.log\n!keep.log\n!node_modules' };
    a.fill(rules);
    await a.sync();
    await world.assertAllHold({ ...files, ...rules }, a);
  });
});
