// Checks that the `dashboard` settings are consistent with each other.
import type { ConfigFile } from './schema.ts';

export type DashboardSettings = ConfigFile['dashboard'];

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);

/** Returns why the dashboard cannot be served with these settings, if it cannot. The rest of Iris still works. */
export function findDashboardProblem({
  host,
  https,
  selfsigned,
  certPath,
  keyPath,
}: DashboardSettings): { key: string; message: string; hint: string } | undefined {
  const certificateHint = 'Set dashboard.selfsigned to true, or give certPath and keyPath.';
  if (!https && !isLoopback(host)) {
    const hint = `Set dashboard.https to a port. ${certificateHint}`;
    return { key: 'host', message: 'beyond loopback the dashboard is served only over HTTPS.', hint };
  }
  // Once either path is set, both are needed, and `selfsigned` does not count.
  const hasCertificate = certPath || keyPath ? Boolean(certPath && keyPath) : selfsigned;
  if (https && !hasCertificate) {
    return { key: 'https', message: 'HTTPS needs a certificate and its key.', hint: certificateHint };
  }
  return undefined;
}
