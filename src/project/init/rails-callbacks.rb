# frozen_string_literal: true

require 'zlib'

# Gives each of Gorgon's workers test databases of its own, named after those of config/database.yml.
# They are kept between runs, and built again from the schema when it has changed.
class GorgonCallbacks < Gorgon::DefaultCallbacks
  # Once on each listener. The workers are forks, so Rails boots only here.
  def before_creating_workers
    return unless Gorgon.ruby_suite?

    ENV['RAILS_ENV'] = 'test'
    helper = defined?(RSpec) ? './spec/rails_helper.rb' : './test/test_helper.rb'
    require helper if File.exist?(helper)
    require './config/environment'
  end

  # In each worker, before its first file.
  def before_start
    return unless Gorgon.ruby_suite?

    require 'active_record/test_databases'
    ActiveRecord::TestDatabases.create_and_load_schema(suffix, env_name: 'test')
  end

  private

  # Listeners may share a database server, and a database's name must be short.
  def suffix
    "#{Zlib.crc32(ENV.fetch('GORGON_LISTENER')).to_s(36)}_#{ENV.fetch('GORGON_WORKER_ID')}"
  end
end

Gorgon.callbacks = GorgonCallbacks.new
