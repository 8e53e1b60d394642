import assert from 'node:assert/strict';
import { useCli } from './run';

describe('ignore rules on the command line', () => {
  const { world, run, sync, paired } = useCli();

  async function withLapsedRule() {
    const a = await paired({ 'p/.oxdriveignore': '.env', 'p/.env': 'secret', f: 'f' });
    world.remote.remove('p');
    const { lapsed } = await sync(a, [], 3);
    const source = { rule: '.env', file: '/p/.oxdriveignore' };
    assert.deepEqual(lapsed, [
      { path: '/p/.env', kind: 'file', side: 'here', ...source, lapsed: 'waiting' },
    ]);
    return a;
  }

  it('are named with their file and line', async () => {
    const a = await paired({ 'd/.oxdriveignore': '# Logs\n*.log', 'd/a.log': 'a', 'f~': 'f' });
    const { stdout } = await run(['sync', a.root]);
    assert.deepEqual(stdout.split('\n').sort(), [
      '',
      'Excluded: /d/a.log: the rule "*.log" in d/.oxdriveignore:2',
      'Excluded: /f~: the built-in rule "*~"',
      'In sync.',
    ]);
  });

  it('that have lapsed exit with 3 until --accept-rules, which covers no newer change', async () => {
    const a = await withLapsedRule();
    for (const flags of [[], ['--dry-run']]) {
      const { code, stdout, stderr } = await run(['sync', a.root, ...flags]);
      assert.equal(code, 3);
      assert.match(
        stdout + stderr,
        /Waiting: \/p\/.env: the rule ".env" in p\/.oxdriveignore no longer/,
      );
    }
    const { upload } = await sync(a, ['--dry-run', '--accept-rules']);
    assert.deepEqual(
      [upload, world.remote.tree()['p/.env']],
      [[{ path: '/p/.env', size: 6 }], undefined],
    );

    world.remote.write('.oxdriveignore', '!.git');
    world.remote.write('.git/config', 'evil');
    const { lapsed } = await sync(a, ['--accept-rules'], 3);
    assert.deepEqual(
      [lapsed.map(({ path }) => path), world.remote.tree()['p/.env'], a.tree()['.git/']],
      [['/.git'], 'secret', undefined],
    );
  });

  it('that have lapsed go on holding after --keep-excluded', async () => {
    const a = await withLapsedRule();
    await sync(a, ['--keep-excluded']);
    const { exclusions } = await sync(a, ['--accept-rules']);
    assert.deepEqual([exclusions[0].lapsed, world.remote.tree()['p/.env']], ['kept', undefined]);
    assert.equal((await run(['sync', a.root, '--accept-rules', '--keep-excluded'])).code, 2);
  });
});
