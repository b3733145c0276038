import type { ConfigFile } from './schema.ts';

export type DashboardSettings = ConfigFile['dashboard'];

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);

/** Why the dashboard cannot be served with these settings. The rest of Iris works all the same. */
export function dashboardFault({
  host,
  https,
  selfsigned,
  certPath,
  keyPath,
}: DashboardSettings): { key: string; message: string; hint: string } | undefined {
  const certificate = 'Set dashboard.selfsigned to true, or give certPath and keyPath.';
  if (!https && !isLoopback(host)) {
    const hint = `Set dashboard.https to a port. ${certificate}`;
    return { key: 'host', message: 'beyond loopback the dashboard is served only over HTTPS.', hint };
  }
  if (https && (certPath || keyPath ? !(certPath && keyPath) : !selfsigned)) {
    return { key: 'https', message: 'HTTPS needs a certificate and its key.', hint: certificate };
  }
  return undefined;
}
