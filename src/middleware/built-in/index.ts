export { compression } from './compression';
export { encryption } from './encryption';
export { logging } from './logging';
export { metrics } from './metrics';
export { tracing } from './tracing';
export { validation } from './validation';

export type { CodecOptions } from './codec';
export type { CompressionOptions } from './compression';
export type { EncryptionOptions } from './encryption';
export type { EncryptionKey, WebCryptoKey } from './encryption';
export type { LoggingOptions } from './logging';
export type { Metrics, MetricsOptions } from './metrics';
export type { Meter } from './open-telemetry';
export type { Tracer, TraceSpan, TracingOptions } from './tracing';
export type { StandardSchema, ValidationOptions } from './validation';
