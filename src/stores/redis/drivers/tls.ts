import { isIP } from 'node:net';

/**
 * The TLS option that names a host to its server. A gateway routes by it, and neither Node nor the
 * drivers send it unasked. TLS does not allow an IP address there.
 */
export function serverNameOf(host: string | undefined): { servername?: string } {
  return host && !isIP(host) ? { servername: host.replace(/\.$/, '') } : {};
}
