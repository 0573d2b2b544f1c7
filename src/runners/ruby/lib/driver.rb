# frozen_string_literal: true

require_relative 'autorun'

module GorgonRuby
  # Runs a project's own script that loads the test files, such as test/run-test.rb, up to where it would run them.
  module Driver
    # Keeps the tests that test-unit's runner has collected.
    module CollectOnly
      def run
        return super unless Driver.loading

        throw Driver, @collector[self]
      end
    end

    class << self
      # `collected` is test-unit's suite, if the script had it collect one.
      attr_reader :loading, :collected

      # `driver` is that of `RubyCall` in ../call.ts.
      def load(driver, args)
        @loading = true
        ARGV.replace(args)
        $0 = driver['script'] || '-e'
        hook = TracePoint.new(:end) { |point| hook_runner(point.self) }
        hook_runner(::Test::Unit::AutoRunner) if defined?(::Test::Unit::AutoRunner)
        @collected = catch(self) { hook.enable { run(driver) } }
      ensure
        @loading = false
        Autorun.disable
      end

      private

      def hook_runner(opened)
        opened.prepend(CollectOnly) if Module.instance_method(:name).bind_call(opened) == 'Test::Unit::AutoRunner'
      end

      def run(driver)
        driver['script'] ? Kernel.load(File.expand_path($0)) : TOPLEVEL_BINDING.eval(driver['code'], '-e')
        nil
      end
    end
  end
end
