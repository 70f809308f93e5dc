import { Module, type BeforeApplicationShutdown } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CacheService } from './cache.service.js';
import { UsersController } from './users.controller.js';

@Module({ providers: [CacheService], controllers: [UsersController] })
class AppModule implements BeforeApplicationShutdown {
  beforeApplicationShutdown() {
    console.log('closing');
  }
}

const [directory, hooks] = process.argv.slice(2);
process.chdir(directory);

const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
if (hooks !== 'no hooks')
  app.enableShutdownHooks([], { useProcessExit: hooks === 'useProcessExit' });
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
