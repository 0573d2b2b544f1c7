# frozen_string_literal: true

require_relative 'fork_safety'

module GorgonRuby
  # An app that calls `parallelize` expects Rails to give each worker a database. Gorgon's workers get the same.
  class RailsWorkers
    # Rails would otherwise fork workers of its own in each of ours.
    def self.disable_parallelize
      ENV['PARALLEL_WORKERS'] = '1'
    end

    def initialize(highest_id)
      @highest_id = highest_id
    end

    def after_fork
      return unless @highest_id > 1 && ForkSafety.asked_for?('PARALLEL_WORKERS') && !ForkSafety.asked_for_worker
      return unless defined?(::ActiveSupport::Testing::Parallelization)

      @number = ENV['GORGON_WORKER_ID'].to_i - 1
      ::ActiveSupport::Testing::Parallelization.after_fork_hooks.each { |hook| hook.call(@number) }
    rescue StandardError, ScriptError => e
      raise GorgonError, "Rails could not set up a parallel worker: #{Failure.of(e)}"
    end

    def close
      ::ActiveSupport::Testing::Parallelization.run_cleanup_hooks.each { |hook| hook.call(@number) } if @number
    end
  end
end
