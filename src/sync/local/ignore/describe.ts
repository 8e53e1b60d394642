import { l10n } from '../../../drive/l10n';
import type { Cause, RuleSource } from './verdict';

const MAX_RULE_LENGTH = 80;

/** Names the rule and its file, to follow an item's name. */
export function describeCause(cause: Cause): string {
  const { lapsed, undoneBy } = cause;
  if (!lapsed) return describeRule(cause);
  const change = undoneBy
    ? l10n.t('{0} undoes {1}', describeRule(undoneBy), describeRule(cause))
    : l10n.t('{0} no longer applies', describeRule(cause));
  return lapsed === 'kept' ? l10n.t('kept excluded by you, though {0}', change) : change;
}

function describeRule({ rule, file, line }: RuleSource): string {
  const text = rule.length > MAX_RULE_LENGTH ? `${rule.slice(0, MAX_RULE_LENGTH)}…` : rule;
  if (file === undefined) return l10n.t('the built-in rule "{0}"', text);
  const place = line === undefined ? file.slice(1) : `${file.slice(1)}:${line}`;
  return l10n.t('the rule "{0}" in {1}', text, place);
}
