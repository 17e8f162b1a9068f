import { chmod, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '../../scripts/engines/client';
import { requirePrograms } from '../../scripts/engines/requirements';
import { freePort, startService } from '../../scripts/engines/service';

export interface Nginx {
  url: string;
  stop(): Promise<void>;
}

/** `$request_body` is empty once a body spills to a file, and all such searches would then share a key. */
const MAX_BODY = '1m';

const configuration = (port: number, upstream: URL): string => `
  daemon off;
  worker_processes 1;
  pid nginx.pid;
  error_log stderr;
  events { worker_connections 4096; }
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join(' ')}
    proxy_cache_path cache keys_zone=searches:10m use_temp_path=off;
    keepalive_requests 1000000;
    upstream cluster { server ${upstream.host}; keepalive 64; keepalive_requests 1000000; }
    server {
      listen 127.0.0.1:${port};
      client_max_body_size ${MAX_BODY};
      client_body_buffer_size ${MAX_BODY};
      client_body_in_single_buffer on;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      location = /_nginx { return 200; }
      location / { proxy_pass http://cluster; }
      location ~ /_search$ {
        proxy_pass http://cluster;
        proxy_cache searches;
        proxy_cache_methods GET POST;
        proxy_cache_key "$request_uri|$request_body";
        proxy_cache_valid 200 300s;
        proxy_cache_lock on;
        proxy_buffer_size 32k;
        proxy_buffers 16 32k;
        add_header X-Cache $upstream_cache_status;
      }
    }
  }`;

/** nginx with one worker, caching `_search` for 300 s by path and body. `X-Cache` says HIT or MISS. */
export const startNginx = async (upstreamUrl: string): Promise<Nginx> => {
  const { nginx } = requirePrograms('nginx');
  const scratch = await mkdtemp(join(tmpdir(), 'query-cache-nginx-'));
  // Under root, the worker runs as another user.
  await chmod(scratch, 0o755);
  const port = await freePort();
  await writeFile(join(scratch, 'nginx.conf'), configuration(port, new URL(upstreamUrl)));
  const service = startService({
    name: 'nginx',
    command: nginx,
    args: ['-p', scratch, '-c', 'nginx.conf', '-e', 'stderr'],
    scratch,
  });
  const url = `http://127.0.0.1:${port}`;
  await service.until(() => createClient(url).send('GET', '/_nginx'));
  return { url, stop: service.stop };
};
