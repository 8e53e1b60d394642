import { md5 } from '../actor';
import type { History } from '../history';

export const large = (text: string) => Buffer.alloc(200_000, text);

export const transferHistories: History[] = [
  {
    name: 'chunks',
    async play({ owner, tag }) {
      const [first, second, third] = [1, 2, 3].map((count) => large(`${tag} ${count}`));
      const send = (name, content, from, to?, params = {}) =>
        owner.upload('/d', name, content, { offset: from, ...params }, content.subarray(from, to));
      await send('a.bin', first, 0, 80_000);
      await owner.survey();
      await send('a.bin', first, 0);
      await owner.syncfiles('/d', [], [{ name: 'b.bin', checksum: md5(first) }]);
      await send('b.bin', first, 80_000, 120_000);
      await owner.survey();
      await send('b.bin', first, 120_000, undefined, { created: 1e12, modified: 1.1e12 });
      await send('b.bin', second, 0, 100_000, { checksum: md5(first) });
      await send('b.bin', second, 100_000, undefined, { checksum: md5(first), modified: 1.2e12 });
      await owner.survey();
      await owner.syncfiles('/e', [], [{ name: 'copy', checksum: md5(second) }]);
      await send('c.bin', third, 5);
      await owner.upload('/d', 'c.bin', third, {}, first);
      await owner.survey();
      const stored = { path: '/d', name: 'b.bin', checksum: md5(second) };
      for (const rest of [
        {},
        { offset: 10, length: 20 },
        { offset: 200_000 },
        { offset: 200_001 },
        { name: 'B.bin' },
        { path: '/x' },
      ]) {
        await owner.drive('download', { ...stored, ...rest });
      }
    },
  },
  {
    name: 'uploads',
    async play({ owner, tag }) {
      await owner.upload('/', 'a.txt', tag, { created: 1e12, modified: 1.1e12 });
      await owner.upload('/', 'a.txt', `${tag} again`);
      await owner.upload('/', 'wrong', tag, {}, 'other bytes');
      await owner.upload('/', 'empty', '');
      await owner.upload('/', 'typed.txt', `${tag} typed`, { contentType: 'image/png' });
      await owner.upload('/', 'badType', `${tag} bad`, { contentType: 'multipart/mixed' });
      await owner.upload('/', 'a.txt', `${tag} stale`, { checksum: md5('stale') });
      await owner.upload('/', 'typed.txt', `${tag} retyped`, { checksum: md5(`${tag} typed`) });
      await owner.upload('/', 'A.txt', `${tag} next`, { name: 'a.txt', checksum: md5(tag) });
      await owner.upload('/', '.DS_Store', `${tag} ignored`);
      await owner.syncfiles('/', [], []);
      await owner.survey();
    },
  },
];
