import assert from 'node:assert/strict';
import fc from 'fast-check';
import type { Device } from '../support/device';
import { filesOf, type World } from '../support/world';

// In each round the two devices work in different top folders, so the right content of each name is
// known. They trade folders between rounds.

const TOPS = ['left', 'right'];
const NAMES = ['a', 'b', 'conf', 'conf.new', 'conf.old', 'log', 'log.1', 'log.2', 'z'];
const FOLDERS = ['', '', 'd/', 'd/e/', 'x/'];

const step = fc.record({
  does: fc.constantFrom(
    ...['write', 'edit', 'edit', 'copy', 'copyOver', 'empty', 'delete', 'move', 'moveOver'],
    ...['swap', 'swap', 'rotate', 'rotate', 'ring', 'backUp', 'moveFolder', 'deleteFolder'],
  ),
  picks: fc.array(fc.nat(99), { minLength: 4, maxLength: 4 }),
});
const work = fc.array(step, { minLength: 1, maxLength: 4 });
const rounds = fc.array(fc.record({ work: fc.tuple(work, work), atOnce: fc.boolean() }), {
  minLength: 2,
  maxLength: 3,
});

/** One seed is one history, so a failure replays with `first` set to its seed. */
export function histories(world: World, { first, count }: { first: number; count: number }) {
  describe('histories of two devices', () => {
    for (let seed = first; seed < first + count; seed++) {
      it(`seed ${seed} leaves each name with its content`, async () => {
        const [history] = fc.sample(rounds, { seed, numRuns: 1 });
        let written = 0;
        const fresh = () => `${seed}-${written++}`;
        const start = TOPS.flatMap((top) =>
          ['a', 'conf', 'log', 'log.1', 'd/b', 'd/e/z'].map((name) => `${top}/${name}`),
        );
        const files = Object.fromEntries(start.map((path) => [path, fresh()]));
        const options = { timeScale: 1 };
        const devices = [await world.synced(files, options), await world.synced({}, options)];
        const trace: string[] = [];
        for (const [index, { engine }] of devices.entries()) {
          engine.onActivity(({ kind, path, detail = '' }) =>
            trace.push(`  ${index}: ${kind} ${path} ${detail}`),
          );
        }
        for (const [round, { work, atOnce }] of history.entries()) {
          const wanted = {};
          for (const [index, device] of devices.entries()) {
            const top = `${TOPS[(index + round) % 2]}/`;
            for (const one of work[index]) trace.push(`${index}: ${act(device, top, one, fresh)}`);
            for (const path of pathsIn(device, top)) wanted[path] = device.read(path);
          }
          const sync = (device: Device) => device.sync({ allowMassDelete: true });
          if (atOnce) await Promise.all(devices.map(sync));
          else await sync(devices[0]);
          for (const device of devices.toReversed()) await sync(device);
          trace.push(atOnce ? 'both sync at once' : 'they sync in turn');
          for (const device of devices) {
            const { phase, skipped } = device.engine.status;
            const found = { files: filesOf(device.tree()), phase, skipped };
            try {
              assert.deepEqual(found, { files: wanted, phase: 'inSync', skipped: [] });
            } catch (error) {
              throw new Error(`${error.message}\n${trace.join('\n')}`, { cause: error });
            }
          }
        }
        assert.deepEqual(world.remote.tree(), devices[0].tree());
      });
    }
  });
}

function pathsIn(device: Device, top: string) {
  return Object.keys(filesOf(device.tree()))
    .filter((path) => path.startsWith(top))
    .sort();
}

function act(device: Device, top: string, { does, picks }, fresh: () => string) {
  const choose = <Item>(list: Item[], pick: number) => list[picks[pick] % list.length];
  const files = pathsIn(device, top);
  const [one, two, three] = [0, 1, 2].map((pick) => choose(files, pick));
  const other = top + choose(FOLDERS, 2) + choose(NAMES, 3);
  const done: string[] = [];
  const write = (path: string, content: string) => (
    device.write(path, content),
    done.push(`${path} = ${content}`)
  );
  const move = (from: string, to: string) => (device.move(from, to), done.push(`${from} > ${to}`));
  const remove = (path: string) => (device.remove(path), done.push(`delete ${path}`));
  const ring = (...paths: string[]) => {
    const names = [`${top}spare`, ...new Set(paths), `${top}spare`];
    for (const [index, from] of names.slice(1).entries()) move(from, names[index]);
  };
  const folder = one?.slice(0, one.lastIndexOf('/') + 1);

  if (!one || does === 'write') write(other, fresh());
  else if (does === 'edit') write(one, fresh());
  else if (does === 'copy') write(other, device.read(one));
  else if (does === 'copyOver') write(two, device.read(one));
  else if (does === 'empty') write(one, '');
  else if (does === 'delete') remove(one);
  else if (does === 'move') move(one, other);
  else if (does === 'moveOver') move(one, two);
  else if (does === 'swap') ring(one, two);
  else if (does === 'ring') ring(one, two, three);
  else if (does === 'backUp') {
    move(one, `${one}.old`);
    if (two !== one) move(two, one);
  } else if (does === 'rotate') {
    const chain = [
      ...files.filter((path) => path.startsWith(folder) && !path.includes('/', folder.length)),
      `${folder}last${fresh()}`,
    ];
    for (let at = chain.length - 1; at > 0; at--) move(chain[at - 1], chain[at]);
    if (picks[3] % 2 === 0) write(chain[0], fresh());
  } else if (folder !== top) {
    if (does === 'deleteFolder') remove(folder);
    else move(folder, `${top}${choose(['', 'new/'], 1)}moved${fresh()}`.replace(folder, top));
  }
  return `${does}: ${done.join(', ')}`;
}
