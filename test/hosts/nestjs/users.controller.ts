import { Controller, Delete, Get, Param } from '@nestjs/common';
import { CacheService } from './cache.service.js';
import { fetchUser } from './database.js';

@Controller('users')
export class UsersController {
  constructor(private readonly service: CacheService) {}

  @Get(':id')
  find(@Param('id') id: string) {
    const sourceFn = () => fetchUser(id);
    return this.service.cache.getOrSet({ key: `user:${id}`, sourceFn, ttl: '5 min' });
  }

  @Delete(':id')
  async forget(@Param('id') id: string) {
    await this.service.cache.delete(`user:${id}`);
  }
}
