import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { expiryClock } from '../../src/drive/clock';

describe('the expiry clock', () => {
  afterEach(() => mock.reset());

  /** How far it moves, in whole hours, when the wall clock jumps. */
  function hoursAfterJump(hours: number) {
    const [before, now] = [expiryClock(), Date.now];
    mock.method(Date, 'now', () => now() + hours * 3_600_000);
    return Math.floor((expiryClock() - before) / 3_600_000);
  }

  it('does not go back with the wall clock', () => assert.equal(hoursAfterJump(-2), 0));

  it('counts sleep', () => assert.equal(hoursAfterJump(2.5), 2));
});
