import * as vscode from 'vscode';
import type { SkipReason, TextSearch } from '../fsProvider/search/textSearch';

const MINUTE_MS = 60_000;
const QUOTED_LENGTH = 60;

/** The gravest first. */
export const SKIP_REASONS: readonly SkipReason[] = ['unreadable', 'tooLarge', 'binary', 'excluded'];

export function nameOfReason(reason: SkipReason): string {
  return {
    unreadable: vscode.l10n.t('unreadable'),
    tooLarge: vscode.l10n.t('too large'),
    binary: vscode.l10n.t('binary'),
    excluded: vscode.l10n.t('excluded'),
  }[reason];
}

function findings({ matchCount, results, query: { query }, isRunning }: TextSearch): string {
  const text = query.length > QUOTED_LENGTH ? `${query.slice(0, QUOTED_LENGTH)}…` : query;
  if (matchCount === 0) return isRunning ? '' : vscode.l10n.t('No results for "{0}".', text);
  if (matchCount === 1) return vscode.l10n.t('1 result for "{0}".', text);
  return results.length === 1
    ? vscode.l10n.t('{0} results for "{1}" in 1 file.', matchCount, text)
    : vscode.l10n.t('{0} results for "{1}" in {2} files.', matchCount, text, results.length);
}

function progress({ state, finished, total }: TextSearch): string {
  return {
    listing: vscode.l10n.t('Listing files…'),
    searching: vscode.l10n.t('Searched {0} of {1} files…', finished, total),
    done: '',
    cancelled: vscode.l10n.t('Cancelled before all files were searched.'),
    limited: vscode.l10n.t('Stopped at the limit on results: there are more.'),
    failed: vscode.l10n.t('The search failed before all files were searched.'),
  }[state];
}

function delay({ isRunning, notBefore }: TextSearch): string {
  const minutes = Math.round((notBefore - performance.now()) / MINUTE_MS);
  if (!isRunning || minutes < 1) return '';
  return vscode.l10n.t('The server limits requests, so the rest takes about {0} min.', minutes);
}

function omissions({ skipped }: TextSearch): string {
  const counts = SKIP_REASONS.flatMap((reason) => {
    const count = skipped.filter((item) => item.reason === reason).length;
    return count > 0 ? [`${count} ${nameOfReason(reason)}`] : [];
  });
  return counts.length > 0 ? vscode.l10n.t('Skipped: {0}.', counts.join(', ')) : '';
}

/** What was found, how far the search has come, and what it left out. */
export function summaryOf(search: TextSearch, isOffline: boolean): string {
  const { filesToInclude } = search.query;
  return [
    findings(search),
    filesToInclude && vscode.l10n.t('Only in {0}.', filesToInclude),
    progress(search),
    delay(search),
    omissions(search),
    isOffline && vscode.l10n.t('The drive is offline: only cached files were searched.'),
  ]
    .filter(Boolean)
    .join(' ');
}
