import { BlockList, isIP } from 'node:net';
import { DriveError } from '../drive/errors';
import { l10n } from '../drive/l10n';
import type { NetworkOptions } from '../drive/service';

export function isLoopback(url: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

/** The proxy for this address, or undefined to connect directly. */
export function proxyFor(
  url: URL,
  network: NetworkOptions,
  env: NodeJS.ProcessEnv = process.env,
): URL | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy =
    network.proxy ||
    (url.protocol === 'https:' && variable('https_proxy')) ||
    variable('http_proxy') ||
    variable('all_proxy');
  if (!proxy || isLoopback(url)) return undefined;

  const exceptions = network.noProxy?.length
    ? network.noProxy
    : (variable('no_proxy') ?? '').split(/[\s,]+/);
  if (exceptions.some((rule) => covers(rule.trim().toLowerCase(), url))) return undefined;

  const address = proxy.includes('://') ? proxy.trim() : `http://${proxy.trim()}`;
  if (!/^(https?|socks|socks5h?|socks4a?):/i.test(address) || !URL.canParse(address)) {
    // The address is not quoted: it may hold a password.
    throw new DriveError(
      'offline',
      l10n.t('The proxy address is not valid. Write it like http://proxy.example.com:8080.'),
    );
  }
  return new URL(address);
}

function covers(rule: string, url: URL): boolean {
  if (rule === '*') return true;
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (rule.includes('/')) return isInSubnet(host, rule);
  if (rule === host) return true;

  const [, name, port] = /^\*?\.?\[?(.+?)\]?(?::(\d+))?$/.exec(rule) ?? [];
  const ownPort = url.port || (url.protocol === 'https:' ? '443' : '80');
  if (name === undefined || (port !== undefined && port !== ownPort)) return false;
  return host === name || host.endsWith(`.${name}`);
}

function isInSubnet(host: string, subnet: string): boolean {
  const [address = '', bits = ''] = subnet.split('/');
  const version = isIP(address);
  if (version === 0 || isIP(host) !== version) return false;
  if (!/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(address, Number(bits), family);
  return list.check(host, family);
}
