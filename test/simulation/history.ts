import fc from 'fast-check';

// Steps name their targets by number, taken modulo what exists, so that any history can run and a
// shrunk one still makes sense.

const pick = fc.nat(30);

const userAction = fc.record({
  does: fc.constantFrom(
    ...(['create', 'create', 'edit', 'edit', 'edit', 'delete', 'delete', 'move', 'move'] as const),
    ...(['mkdir', 'deleteFolder', 'moveFolder', 'swap', 'changeType', 'changeCase'] as const),
    ...(['copy', 'empty', 'editQuietly', 'saveByRename', 'moveOver'] as const),
    'deleteMany' as const,
  ),
  item: pick,
  folder: pick,
  name: pick,
});
export type UserAction = typeof userAction extends fc.Arbitrary<infer Value> ? Value : never;

const onRequest = fc.record({
  onRequest: fc.nat(7),
  happens: fc.oneof(
    fc.constantFrom(
      ...(['drop', 'outage', 'loseReply', 'cutReply', 'garbage', 'expire', 'throttle'] as const),
      ...(['crash', 'otherSyncs'] as const),
    ),
    userAction,
  ),
});
const onDiskCall = fc.record({
  onDiskCall: fc.nat(70),
  happens: fc.oneof(
    fc.constantFrom(...(['crash', 'powerCut', 'diskFull', 'unreadable'] as const)),
    userAction,
  ),
});
/** Counts only the calls that write, which are few and matter most. */
const onDiskWrite = fc.record({
  onDiskWrite: fc.nat(14),
  happens: fc.oneof(fc.constantFrom(...(['crash', 'powerCut', 'diskFull'] as const)), userAction),
});
const incident = fc.oneof(onRequest, onDiskCall, onDiskWrite);
export type Incident = typeof incident extends fc.Arbitrary<infer Value> ? Value : never;

const device = fc.nat(2);
const choice = fc.constantFrom(...(['delete', 'restore'] as const));
const step = fc.oneof(
  { weight: 9, arbitrary: fc.record({ device, user: userAction }) },
  { weight: 7, arbitrary: fc.record({ device, sync: fc.array(incident, { maxLength: 2 }) }) },
  // What follows a pause runs in a new process.
  { weight: 2, arbitrary: fc.record({ device, pause: fc.constant(true) }) },
  { weight: 1, arbitrary: fc.record({ device, decide: choice }) },
);

const ruleEdit = fc.record({
  does: fc.constantFrom(...(['append', 'append', 'prepend', 'remove', 'replace'] as const)),
  folder: fc.nat(5),
  rule: pick,
});
export type RuleEdit = typeof ruleEdit extends fc.Arbitrary<infer Value> ? Value : never;

const answer = fc.constantFrom(...(['sync', 'keep'] as const));
const ruleStep = fc.oneof(
  { weight: 12, arbitrary: step },
  { weight: 4, arbitrary: fc.record({ device, sync: fc.constant<Incident[]>([]) }) },
  { weight: 5, arbitrary: fc.record({ device, rules: ruleEdit }) },
  { weight: 2, arbitrary: fc.record({ device, answer, item: pick }) },
);

const common = {
  disks: fc.array(fc.constantFrom('linux', 'windows', 'mac'), { minLength: 2, maxLength: 3 }),
  /** What users decide in the end. Without it, no deletion is held. */
  holds: fc.option(choice, { nil: undefined, freq: 3 }),
};
const length = { minLength: 1, maxLength: 24, size: 'max' } as const;

/** These start with rule files, and with excluded files on each computer. */
export const historiesWithRules = fc.record({
  ...common,
  steps: fc.array(ruleStep, length),
  hasRules: fc.constant(true),
});
export const histories = fc.oneof(
  { weight: 2, arbitrary: fc.record({ ...common, steps: fc.array(step, length) }) },
  { weight: 1, arbitrary: historiesWithRules },
);
export type History = typeof histories extends fc.Arbitrary<infer Value> ? Value : never;
