// No message here quotes any part of the address, since any part may be a password.
import { refusal } from '../../errors';

const QUOTED = /^(["'`])(.*)\1$/s;
const SCHEME = /^rediss?:\/\//i;
const QUERY_PARAMETER = /[?&]\w+=/;
/** Drivers read the leading digits, so a trailing slash does no harm. */
const DATABASE_PATH = /^(\/?$|\/\+?\d)/;
const ENCODE = 'If the password has special characters, encode it with encodeURIComponent';

/** Turns an address, as people paste it, into a URL that every driver reads alike. */
export function parseAddress(input: unknown): string {
  if (typeof input !== 'string') throw unusable('it is not text');
  const text = input.trim().replace(QUOTED, '$2').trim();
  const scheme = SCHEME.exec(text)?.[0].toLowerCase();
  if (!scheme) throw unusable(whyNoScheme(text));
  const rest = text.slice(scheme.length);
  const address = scheme + (hasRawPassword(rest) ? encodeCredentials(rest) : rest);
  if (!URL.canParse(address)) throw unusable(whyNoServer(rest.slice(rest.lastIndexOf('@') + 1)));
  const url = new URL(address);
  if (url.port === '0') throw unusable(whyNoServer(url.host));
  if (!DATABASE_PATH.test(url.pathname))
    throw unusable('what follows the host and port must be a database number, such as /0');
  return url.href;
}

/** Whether the text before the last `@` is a password that was not encoded. */
function hasRawPassword(rest: string): boolean {
  if (!rest.includes('@')) return false;
  if (!URL.canParse(`redis://${rest}`)) return !isEncoded(rest.slice(0, rest.lastIndexOf('@')));
  const { username, password, hostname, port, pathname, search, hash } = new URL(`redis://${rest}`);
  if (!isEncoded(username + password) || pathname.includes('@')) return true;
  if (!(search + hash).includes('@')) return false;
  // Either the `@` is in a parameter, or a `?` or `#` in the password has cut the address short.
  if (!DATABASE_PATH.test(pathname) || /^[^/?#@]*:[?#]/.test(rest)) return true;
  const isLikelyServer = /[.[]|^localhost$/.test(hostname) || Number(port) >= 1000;
  return !isLikelyServer && !QUERY_PARAMETER.test(search);
}

function isEncoded(credentials: string): boolean {
  try {
    decodeURIComponent(credentials);
  } catch {
    return false;
  }
  return !/[/?#]/.test(credentials);
}

function encodeCredentials(rest: string): string {
  const at = rest.lastIndexOf('@');
  const credentials = rest.slice(0, at);
  // A wrong guess would send the password to a host named in a parameter.
  if (QUERY_PARAMETER.test(credentials) || /\p{Surrogate}/u.test(credentials))
    throw unusable(`it is unclear where its password ends. ${ENCODE}`);
  const [username = '', ...password] = credentials.split(':');
  const encoded = [username, password.join(':')].map(encodeURIComponent).join(':');
  return encoded + rest.slice(at);
}

function whyNoScheme(text: string): string {
  if (text === '') return 'it is empty';
  if (/^\S*(redis|valkey)-cli\s/.test(text))
    return 'it is a command line. Give only the address after -u, with rediss:// in place of --tls';
  if (/^https?:/i.test(text))
    return "it is an HTTP address, as for a REST API. Give the service's Redis address";
  if (/^(export\s+)?\w+\s*=\s*["']?rediss?:/i.test(text))
    return "it begins with a variable's name. Give only the value";
  if (/^(unix:|\/[^/])/.test(text)) return 'it is a socket path. Pass your own `client` for that';
  return 'it does not begin with either. Use rediss:// if the server needs TLS';
}

function whyNoServer(afterCredentials: string): string {
  const server = afterCredentials.replace(/[/?#].*/s, '');
  const [host, ...ports] = server.replace(/^\[[\da-f:.]+\]/i, 'ipv6').split(':');
  if (server.includes(',')) return 'it lists several hosts. Pass your own `client` for a cluster';
  if (ports.length > 1) return 'its host has colons. An IPv6 host goes in brackets, as in [::1]';
  if (host === '') return 'it has no host';
  const [port = '1'] = ports;
  const isPort = /^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65_535;
  return isPort ? 'its host is not a valid name' : 'its port is not a number from 1 to 65535';
}

function unusable(cause: string): Error {
  return refusal(`RedisStore needs \`url\` to be a redis:// or rediss:// address, but ${cause}`);
}
