import type { IncomingMessage, ServerResponse } from 'node:http';
import { OxError, toOxError } from '../errors';
import { autologin, login, logout } from '../modules/login';
import type { LoggedRequest, RateLimit } from '../types';
import type { World } from '../world';
import { drain, isMultipart, readMultipart, readText } from './body';
import { Call, type Exchange, type RawReply, parseJson } from './call';
import { serveLink } from './linkPage';
import { OPEN_POLICY, stockLoginLimit, stockRequestLimit } from './rateLimiter';
import { callbackPage, envelopeFields, errorPage, json, page, send } from './reply';
import { type Route, handlerFor, isBinary, isRawUpload, routeOf } from './routes';

const largestHead = 8192;

function headSize({ url = '', rawHeaders }: IncomingMessage): number {
  return rawHeaders.reduce((size, text) => size + text.length + 2, url.length);
}

function wrap(exchange: Exchange, fields: object): RawReply {
  const { params, action } = exchange.log;
  const wantsJson = params.plainJson === 'true';
  return isMultipart(exchange) && !wantsJson ? callbackPage(action, fields) : json(fields);
}

function failure(world: World, exchange: Exchange, route: Route, error: OxError): RawReply {
  exchange.log.error = error.code;
  if (error.code === 'UPL-0005' && !(world.is8 && isMultipart(exchange)))
    return errorPage(413, error);
  const isPlain = world.is8 && route.action === 'document' && !error.code.startsWith('SES');
  if (
    isBinary(route) &&
    !isPlain &&
    !/json|javascript/.test(exchange.request.headers.accept ?? '')
  ) {
    return errorPage(error.code.startsWith('SES') ? 403 : 500, error);
  }
  return wrap(exchange, error.fields());
}

function rateLimitOf({ settings }: World): RateLimit | undefined {
  return settings.rateLimit ?? (settings.stockLimits ? stockRequestLimit : undefined);
}

function tooManyRequests({ windowMs }: RateLimit): RawReply {
  const { headers, ...reply } = page(429, '429 - Too Many Requests');
  return { ...reply, headers: { ...headers, 'retry-after': Math.ceil(windowMs / 1000) } };
}

async function callModule(world: World, exchange: Exchange, route: Route): Promise<RawReply> {
  const { params } = exchange.log;
  if (route.module === 'login' && route.action === 'autologin') return autologin(world, exchange);
  if (world.is8 && !params.session) throw new OxError('SVL-0002', 'session');
  const session = world.sessions.verify(params.session, exchange.request);
  if (route.module === 'login' && route.action === 'logout') return logout(world, session);
  const call = new Call(world, session, params, exchange);
  const handler = handlerFor(call, route);
  if (isMultipart(exchange)) await readMultipart(call);
  else if (!isRawUpload(route)) call.data = parseJson(await readText(exchange));
  const reply = await handler(call);
  return 'data' in reply ? wrap(exchange, envelopeFields(reply)) : reply;
}

async function callApi(world: World, exchange: Exchange, route: Route): Promise<RawReply> {
  const { request } = exchange;
  const { stockLimits } = world.settings;
  const rateLimit = rateLimitOf(world);
  const caller = `${request.socket.remoteAddress} ${request.headers['user-agent']}`;
  const isLogin = route.module === 'login' && route.action === 'login';
  if (route.module === 'system' && route.action === 'ping') return json({ data: true });
  if (rateLimit && !(world.is8 && route.module === 'multiple')) {
    if (!world.requestLimiter.allows(caller, rateLimit)) return tooManyRequests(rateLimit);
    world.requestLimiter.count(caller);
  }
  if (isLogin && stockLimits && !world.loginLimiter.allows(caller, stockLoginLimit)) {
    return tooManyRequests(stockLoginLimit);
  }
  if (route.module === 'share') return serveLink(world, exchange, route.subpath.join('/'));
  try {
    return await (isLogin ? login(world, exchange) : callModule(world, exchange, route));
  } catch (thrown) {
    const error = toOxError(thrown);
    if (error.code === 'LGI-0006') world.loginLimiter.count(caller);
    return failure(world, exchange, route, error);
  }
}

function webPage(path: string): RawReply {
  return /^\/(appsuite(\/(ui|signin)?)?)?$/.test(path)
    ? page(200, 'Demo drive', '<p>This stand-in for an OX server has no web interface.</p>')
    : page(404, '404 - Not Found');
}

async function answer(
  world: World,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { pathname, searchParams } = new URL(request.url ?? '/', world.url);
  const params = Object.fromEntries(searchParams);
  const { prefix, logRequests } = world.settings;
  const isApi = pathname.startsWith(`${prefix}/`);
  const route = isApi ? routeOf(pathname.slice(prefix.length), params.action) : undefined;
  const log: LoggedRequest = {
    module: route?.module ?? '',
    action: params.action ?? '',
    params,
    method: request.method ?? '',
    status: 0,
    bytesIn: 0,
    bytesOut: 0,
    calls: [],
  };
  if (logRequests) world.requests.push(log);
  const exchange = { request, response, log };
  let reply;
  if (headSize(request) > largestHead) reply = page(400, '400 - Bad Request');
  else reply = route ? await callApi(world, exchange, route) : webPage(pathname);
  await drain(exchange);
  // What was acknowledged must outlive a kill.
  world.stateFolder?.saveIfChanged();
  // A stock server announces nothing, so a client that hears nothing must assume the stock limit.
  if (!rateLimitOf(world)) response.setHeader('ratelimit-policy', OPEN_POLICY);
  await send(exchange, reply);
}

export function handle(world: World, request: IncomingMessage, response: ServerResponse): void {
  // A failure this late cannot be told in an envelope; the client sees a broken connection.
  answer(world, request, response).catch(() => response.destroy());
}
