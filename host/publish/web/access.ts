import { createHmac, timingSafeEqual } from 'node:crypto';
import { isIPv4 } from 'node:net';
import type { MiddlewareHandler } from 'hono';
import { getCookie, setCookie } from 'hono/cookie';
import { element } from '../plots/svg.js';

const MIN_TOKEN_LENGTH = 16;
const COOKIE_LIFE_S = 90 * 86_400;

function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'));
}

/** Why the page may not be served on this address with this token; null if it may. */
export function webAccessProblem(host: string, token: string | undefined): string | null {
  if (token === undefined) {
    return isLoopback(host)
      ? null
      : `Other computers can reach a page on ${host || 'every address'}, so it needs a token`;
  }
  if (token.length < MIN_TOKEN_LENGTH) return `The page's token has fewer than ${MIN_TOKEN_LENGTH} characters`;
  return /^[!-~]+$/.test(token) ? null : "The page's token has spaces, or characters that are not ASCII";
}

/** Any web site can point a name of its own at 127.0.0.1, and would then read the page through a visitor's browser. */
export const loopbackNamesOnly: MiddlewareHandler = async (context, next) => {
  if (isLoopback(new URL(context.req.url).hostname)) return next();
  return context.json({ error: 'With no token, the page answers only as localhost. Set a token to use a name.' }, 403);
};

/** The form is sent to the address that was opened, whose parameters it carries along. The browser keeps the `#` part. */
function signInForm(page: string, path: string, parameters: URLSearchParams, refused: boolean): string {
  const root = '../'.repeat(path.split('/').length - 2);
  const fields = [...parameters].map(([name, value]) => element('input', { type: 'hidden', name, value }));
  return page
    .replace(' hidden', refused ? '' : ' hidden')
    .replace(/(?<=(href|src)=")/g, root)
    .replace('</form>', () => `${fields.join('')}</form>`);
}

/** Takes the token as a bearer token, or once as `?token=`, which a browser trades for a cookie. */
export function requireToken(token: string, signInPage: string): MiddlewareHandler {
  const digest = (value: string): string => createHmac('sha256', token).update(value).digest('hex');
  const same = (given: string | undefined, wanted: string): boolean =>
    given !== undefined && timingSafeEqual(Buffer.from(digest(given)), Buffer.from(digest(wanted)));
  const pass = digest('cookie value');
  // Cookies ignore ports, so two units behind one host name need a cookie each.
  const cookie = `shardwatch-${digest('cookie name').slice(0, 8)}`;

  return async (context, next) => {
    const { pathname, searchParams: parameters } = new URL(context.req.url);
    const browsing = pathname === '/' || /\btext\/html\b/.test(context.req.header('Accept') ?? '');
    const typed = (browsing && parameters.get('token')) || '';
    parameters.delete('token');
    // No token has a space. One was pasted along with it, or stands for a plus sign in a link.
    if ([typed, typed.trim()].some((text) => same(text.replaceAll(' ', '+'), token))) {
      setCookie(context, cookie, pass, { httpOnly: true, sameSite: 'Lax', maxAge: COOKIE_LIFE_S });
      return context.redirect(`./${pathname.split('/').at(-1)}${parameters.size > 0 ? `?${parameters}` : ''}`, 303);
    }
    const bearer = /^Bearer +(\S+)$/i.exec(context.req.header('Authorization') ?? '')?.[1];
    if (same(bearer, token) || same(getCookie(context, cookie), pass)) return next();
    context.header('WWW-Authenticate', 'Bearer');
    if (browsing) return context.html(signInForm(signInPage, pathname, parameters, typed !== ''), 401);
    return context.json({ error: 'The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".' }, 401);
  };
}
