# frozen_string_literal: true

# Runs Ruby callbacks outside any test process. src/callbacks/callback-process.ts is the other end of descriptor 3.
require_relative 'lib/autorun'
require_relative 'lib/bundle'
require_relative 'lib/callbacks'
require_relative 'lib/connection'

module GorgonRuby
  class CallbackProcess
    def initialize
      @connection = Connection.new(IO.new(3, 'r+'))
      @root = Dir.pwd
      STDOUT.sync = true
    end

    def serve
      while (call = @connection.receive)
        @connection.post(answer(call['key'], call['name'], call['files'], call['env']))
      end
      Autorun.disable
    end

    private

    def answer(key, name, files, env)
      ENV.update(env)
      @callbacks ||= start(name, files)
      before = ENV.to_h
      bundled = Bundle.entered?
      value = @callbacks.call_one(key, name)
      set = ENV.to_h.reject { |variable, text| before[variable] == text }
      set.reject! { |variable, _| variable.match?(Bundle::VARIABLES) } if Bundle.entered? && !bundled
      { env: set, value: (value if value.is_a?(String)) }
    rescue GorgonError => e
      { error: Failure.of(e) }
    end

    def start(name, files)
      enter_bundle unless name == 'after_sync'
      Callbacks.new(files, @root)
    end

    # The error is dropped: the Gemfile may be for something else, or not installed here. A callback that needs the
    # bundle fails by itself.
    def enter_bundle
      env = ENV.to_h
      Bundle.enter(@root)
    rescue GorgonError
      ENV.replace(env)
    end
  end
end

GorgonRuby::CallbackProcess.new.serve
